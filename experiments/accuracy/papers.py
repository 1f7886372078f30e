"""The tables of docs/results.md, one function for each. They take fewer seeds than the full experiments do."""

from statistics import fmean

from scipy.stats import ttest_rel

from experiments.accuracy.sweeps import Sweeps, beside_paper, distinct, mean, mean_and_spread, means, pick
from experiments.pages import markdown_table

SEEDS = "seed=0,1,2"
TITLES = {
    "synthetic": "Synthetic",
    "samson": "Samson",
    "jasper_ridge": "Jasper Ridge",
    "salinas_a": "Salinas-A",
    "indian_pines": "Indian Pines",
}


def power(sweeps: Sweeps) -> str:
    rows = sweeps.run(f"experiment=power scene=indian_pines {SEEDS}")
    lines = []
    for method in distinct(rows, "method"):
        whole = pick(rows, method=method, n_regions="null")
        watershed = pick(rows, method=method, n_regions=30)
        ours = mean_and_spread(whole, "ami")
        lines.append([f"`{method}`", beside_paper(ours, whole), mean_and_spread(watershed, "ami")])
    return markdown_table(["Method", "AMI", "AMI of the watershed alone"], lines)


def active(sweeps: Sweeps) -> str:
    counts = ["3", "7", "14", "28", "56"]
    rows = sweeps.run(f"experiment=diffusion_active method.n_queries={','.join(counts)} {SEEDS}")
    lines = []
    for strategy in distinct(rows, "method.strategy"):
        found = [pick(rows, strategy=strategy, n_queries=count) for count in counts]
        cells = [beside_paper(means(row, "oa_by_name"), row) for row in found]
        lines.append([f"`{strategy}`", *cells])
    return markdown_table(["Strategy", *(f"{count} answers" for count in counts)], lines)


def diffusion(sweeps: Sweeps) -> str:
    lines = []
    for row in sweeps.run(f"experiment=diffusion {SEEDS}"):
        lines.append([f"`{row['method']}`", means(row, "oa", "aa", "kappa"), row["published"]])
    for row in sweeps.run(f"experiment=diffusion_epf {SEEDS}"):
        title = f"`epf`, supervised with {float(row['method.share']):.0%} of the pixels"
        lines.append([title, means(row, "oa", "aa", "kappa"), row["published"]])
    return markdown_table(["Method", "Our OA / AA / kappa", "The paper's"], lines)


def patches(sweeps: Sweeps) -> str:
    rows = sweeps.run("experiment=diffusion_patches scene=indian_pines", may_skip=True)
    accuracies = {method: [] for method in distinct(rows, "method")}
    for row in rows:
        accuracies[row["method"]].append(mean(row, "oa"))
    ours = accuracies.pop("dlss")
    lines = [["`dlss`", len(ours), f"{fmean(ours):.3f}", ""]]
    for method, theirs in accuracies.items():
        p_value = ttest_rel(ours, theirs).pvalue
        lines.append([f"`{method}`", len(theirs), f"{fmean(theirs):.3f}", f"{p_value:.2g}"])
    return markdown_table(["Method", "Patches", "Mean OA", "p, against `dlss`"], lines)


def nltv(sweeps: Sweeps) -> str:
    rows = sweeps.run(f"experiment=nltv scene=salinas_a {SEEDS}")
    rows += sweeps.run("experiment=nltv scene=synthetic,indian_pines seed=0")
    scenes = distinct(rows, "scene")
    lines = []
    for method in distinct(rows, "method"):
        found = [pick(rows, method=method, scene=scene) for scene in scenes]
        cells = [beside_paper(mean_and_spread(row, "oa"), row) for row in found]
        lines.append([f"`{method}`", *cells])
    return markdown_table(["Method", *(TITLES[scene] for scene in scenes)], lines)


def spectral(sweeps: Sweeps) -> str:
    rows = sweeps.run("experiment=spectral method=sc,sc_i,nec,nec_i seed=0")
    rows += sweeps.run(f"experiment=spectral method=agc,agc_i {SEEDS}")
    scenes = distinct(rows, "scene")
    lines = []
    for method in distinct(rows, "method"):
        found = [pick(rows, method=method, scene=scene) for scene in scenes]
        cells = [beside_paper(means(row, "purity", "nmi", digits=2), row) for row in found]
        purity = fmean(mean(row, "purity") for row in found)
        nmi = fmean(mean(row, "nmi") for row in found)
        lines.append([f"`{method}`", *cells, f"{purity:.3f} / {nmi:.3f}"])
    return markdown_table(["Method", *(TITLES[scene] for scene in scenes), "Our mean"], lines)


def starts(sweeps: Sweeps) -> str:
    rows = sweeps.run("experiment=spectral_starts method=agc_i method.init=random seed=0")
    cells = [means(row, "purity", "nmi", digits=2) for row in rows]
    header = ["Method", *(TITLES[row["scene"]] for row in rows)]
    return markdown_table(header, [["`agc_i method.init=random`", *cells]])


def toys(sweeps: Sweeps) -> str:
    rows = sweeps.run("experiment=spectral_toys scene.n_points=2000,4000")
    scenes = distinct(rows, "scene")
    lines = []
    for method in distinct(rows, "method"):
        cells = []
        for scene in scenes:
            found = [pick(rows, method=method, scene=scene, n_points=size) for size in (2000, 4000)]
            cells.append(" / ".join(means(row, "purity", digits=2) for row in found))
        lines.append([f"`{method}`", *cells])
    return markdown_table(["Method", *(f"`{scene}`" for scene in scenes)], lines)


def inpainting(sweeps: Sweeps) -> str:
    noisy = sweeps.run("experiment=inpainting scene=salinas_a seed=0")
    removed = sweeps.run("experiment=inpainting_removal corrupt.removed=0.5")
    interpolated = sweeps.run("experiment=inpainting_interpolation corrupt.removed=0,0.5")
    baselines = sweeps.run("experiment=inpainting_baselines scene=salinas_a seed=0")

    def line(title: str, clean: dict, noise: dict, half: dict) -> list[str]:
        accuracies = [beside_paper(means(row, "oa"), row) for row in (clean, noise, half)]
        error = means(half, "error_on_removed") if half["error_on_removed_mean"] else ""
        return [f"`{title}`", *accuracies, error]

    lines = []
    for method in distinct(noisy, "method"):
        clean = pick(noisy, method=method, noise=0)
        noise = pick(noisy, method=method, noise=0.1)
        lines.append(line(method, clean, noise, pick(removed, method=method)))
    clean = pick(interpolated, noise=0, removed=0)
    noise = pick(interpolated, noise=0.1, removed=0)
    half = pick(interpolated, noise=0, removed=0.5)
    lines.append(line("nearest_endmember restore=interpolate", clean, noise, half))
    for row in baselines:
        lines.append([f"`{row['method']}`, unsupervised", "", beside_paper(means(row, "oa"), row), "", ""])
    header = ["Method", "Clean", "10% replaced by noise", "Half removed", "Error on the removed pixels"]
    return markdown_table(header, lines)


# The cheapest come first.
TABLES = (power, toys, starts, active, inpainting, diffusion, patches, nltv, spectral)
