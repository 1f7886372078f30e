"""Small calls of the fused functions, of awkward sizes: each function, its arguments, and how many it writes."""

import torch

from hsigraph.kernels import active_set, centroids, labelling, neighbors, pivoting, simplex, sparse


def _random(*shape, dtype=torch.float32):
    return torch.randn(shape, generator=torch.Generator().manual_seed(sum(shape)), dtype=dtype)


def lloyd(n, k, d, dtype, with_sums=True):
    labels, squares = torch.zeros(2, n, dtype=torch.long), torch.zeros(2, n, dtype=dtype)
    sums = torch.ones(2 * with_sums, k, d + 1, dtype=torch.float64)
    points, weights, origin, means = (
        _random(*shape, dtype=dtype) for shape in [(n, d), (n,), (d,), (2, k, d)]
    )
    return (
        centroids.lloyd_step,
        [labels, squares, squares.clone(), sums, points, weights.abs(), origin, means],
        4,
    )


def nearest(m, n, k, dtype):
    queries, points = _random(m, 35, dtype=dtype), _random(n, 35, dtype=dtype)
    best = (100 * _random(2 * m, k, dtype=dtype).abs()).sort(descending=True).values
    lists = [best, -torch.ones_like(best, dtype=torch.long), 2 * torch.arange(m).flip(0)]
    squares = [queries.square().sum(1), points.square().sum(1)]
    return neighbors.keep_nearest, [*lists, queries, points, *squares, 3 * torch.arange(n)], 2


def projection(cols, dtype, order, n_axes=7):
    cube = (50 * _random(3, cols, 37).abs()).to(dtype).permute(order).contiguous()
    cube, valid = cube.permute(torch.tensor(order).argsort().tolist()), _random(3, cols) > -1
    basis = torch.linalg.qr(_random(37, n_axes)).Q.T.contiguous()
    model = [_random(37) / 50, _random(1, 37)[0], basis, _random(n_axes, n_axes)]
    return labelling.project_spectra, [torch.zeros(n_axes + 1, 3, cols), cube, valid, *model], 1


def diffusion(rows, cols, n_axes=5):
    image = _random(n_axes, rows, cols) * _random(rows, cols)
    return labelling.diffusion_step, [torch.zeros_like(image), image, _random(1, rows, cols)[0] > -1], 1


def views():
    model = [torch.tensor([1, 0, 1]), torch.tensor([0.4, 1.0, 1.6]), _random(3, 20, 17), _random(20)]
    return labelling.sum_views, [torch.zeros(20, 150), _random(2, 17, 150), *model], 1


def components(k):
    written = [torch.zeros(k, 150), torch.zeros(150), torch.zeros(150, dtype=torch.long), torch.zeros(150)]
    return (
        labelling.assign_components,
        [*written, _random(10, 150), _random(k, 10, 11), _random(k), 5.0, 0.3],
        4,
    )


def leaves():
    model = [torch.arange(150) % 3, _random(40, 20), torch.arange(40) % 3]
    return labelling.nearest_leaves, [torch.zeros(150, dtype=torch.long), _random(20, 150), *model], 1


def classes():
    model = [_random(9, 150) / 3, _random(13, 9) / 3, _random(4, 13)]
    return labelling.sum_kernels, [torch.zeros(4, 150), *model], 1


def shift():
    u = _random(300, 5).softmax(1)
    return simplex.sweep_shift, [torch.zeros(5), u, torch.linspace(-1, 1, 41), 50.0, 0.05], 1


def least_squares(k, sum_to_one):
    components, targets = _random(k, 9, dtype=torch.float64), _random(300, 9, dtype=torch.float64)
    problem = [components @ components.T, targets @ components.T, sum_to_one, 1e-11, 100]
    written = [torch.zeros(300, k, dtype=torch.float64), torch.zeros(300, dtype=torch.long)]
    return active_set.solve_active_set, [*written, *problem], 2


def pivots(k, sum_to_one):
    _, (x, steps, gram, products, *_), _ = least_squares(k, sum_to_one)
    return pivoting.pivot_supports, [x, steps, pivoting.support_table(gram, sum_to_one), products, 3], 2


def sparse_product(channels, dtype, dots=False, in_order=False):
    rows, columns = torch.randint(300, (2, 900), generator=torch.Generator().manual_seed(0))
    offsets, others, entries = sparse.group_entries(rows, columns, (301, 300))
    groups = [offsets, others, entries[:0] if in_order else entries]
    weight, x, y = (_random(*shape, dtype=dtype) for shape in [(900,), (300, channels), (301, channels)])
    if dots:
        return sparse.fill_entry_dots, [weight, y, x, *groups], 1
    return sparse.fill_weighted_sums, [y, weight, x, *groups], 1


CASES = {
    "lloyd": lambda: lloyd(131, 37, 33, torch.float32),
    "lloyd in float64": lambda: lloyd(70, 3, 16, torch.float64),
    "lloyd without sums": lambda: lloyd(5, 1, 2, torch.float32, False),
    "nearest": lambda: nearest(37, 70, 5, torch.float32),
    "nearest among few": lambda: nearest(3, 4, 20, torch.float64),
    "projection by lines": lambda: projection(70, torch.int16, (0, 2, 1)),
    "projection by bands": lambda: projection(64, torch.uint16, (2, 0, 1)),
    "projection by pixels": lambda: projection(9, torch.float32, (0, 1, 2)),
    "diffusion": lambda: diffusion(19, 37),
    "diffusion in a column": lambda: diffusion(6, 1),
    "views": views,
    "components": lambda: components(7),
    "one component": lambda: components(1),
    "leaves": leaves,
    "classes": classes,
    "shift": shift,
    "pivots": lambda: pivots(5, False),
    "pivots with a sum": lambda: pivots(6, True),
    "nonnegative": lambda: least_squares(7, False),
    "fully constrained": lambda: least_squares(8, True),
    "sums of one channel": lambda: sparse_product(1, torch.float32),
    "sums of few channels": lambda: sparse_product(5, torch.float64, in_order=True),
    "sums of many channels": lambda: sparse_product(37, torch.float64),
    "dots of few channels": lambda: sparse_product(3, torch.float32, dots=True, in_order=True),
    "dots of many channels": lambda: sparse_product(37, torch.float32, dots=True),
}


def check(case, run):
    """``run(function, arguments)`` must write what the function's reference does."""
    (function, expected, n_written), (_, found, _) = CASES[case](), CASES[case]()
    function.reference(*expected)
    run(function, found)
    if function is neighbors.keep_nearest:  # only the first column has a set place
        assert torch.equal(found[0][:, 0], found[0].amax(1))
        for lists in (expected, found):
            lists[0], order = lists[0].sort()
            lists[1] = lists[1].gather(1, order)
    torch.testing.assert_close(found[:n_written], expected[:n_written], atol=2e-4, rtol=2e-4)
