"""Where the public scenes are published, and what their classes are. docs/scenes.md credits them."""

from dataclasses import dataclass

from hsigraph.datasets.download import RemoteFile

_GITHUB = "https://raw.githubusercontent.com"
_SALINAS_A = f"{_GITHUB}/AngryCai/GraphConvSC/00d051f835dcf6d66c6c099a1c91c62ff76fa78c/HSI_Datasets"
_HYBRID = f"{_GITHUB}/gokriznastic/HybridSN/HEAD/data"
_UNMIXING = (
    f"{_GITHUB}/michalhuras/Unsupervised-hyperspectral-image-classification/"
    "2ff9fa10d6679cbb17b06b4139f26b5f01b520c8/data/raw"
)
_URBAN_TRUTH = f"{_GITHUB}/gaetanosettembre/data_unmixing/29774c39f00d385b1d7898a8b1f26b3710aa036b"


@dataclass(frozen=True)
class Entry:
    cube: RemoteFile
    truth: RemoteFile
    class_names: dict[int, str]


def _at(url: str, sha256: str | None) -> RemoteFile:
    return RemoteFile(url.rpartition("/")[2], sha256, (url,))


def _ehu(path: str, sha256: str, *mirrors: str) -> RemoteFile:
    name = path.rpartition("/")[2]
    urls = (f"https://www.ehu.eus/ccwintco/uploads/{path}", *(f"{mirror}/{name}" for mirror in mirrors))
    return RemoteFile(name, sha256, urls)


def _numbered(names: str) -> dict[int, str]:
    return dict(enumerate(names.split(", "), 1))


INDIAN_PINES_CLASSES = _numbered(
    "Alfalfa, Corn-notill, Corn-mintill, Corn, Grass-pasture, Grass-trees, Grass-pasture-mowed, "
    "Hay-windrowed, Oats, Soybean-notill, Soybean-mintill, Soybean-clean, Wheat, Woods, "
    "Buildings-Grass-Trees-Drives, Stone-Steel-Towers"
)
_SALINAS_CLASSES = _numbered(
    "Brocoli_green_weeds_1, Brocoli_green_weeds_2, Fallow, Fallow_rough_plow, Fallow_smooth, "
    "Stubble, Celery, Grapes_untrained, Soil_vinyard_develop, Corn_senesced_green_weeds, "
    "Lettuce_romaine_4wk, Lettuce_romaine_5wk, Lettuce_romaine_6wk, Lettuce_romaine_7wk, "
    "Vinyard_untrained, Vinyard_vertical_trellis"
)

CATALOGUE = {
    "salinas_a": Entry(
        _ehu(
            "1/1a/SalinasA_corrected.mat",
            "d75684ed3ab71a1024cee0f9db9061f50a3523a92ff5edfbbb1eed976b9f1721",
            _SALINAS_A,
        ),
        _ehu(
            "a/aa/SalinasA_gt.mat",
            "17814c1d3296c0e29b27f320f2c4174d2a68adb87e376abe78f02923e2c2e454",
            _SALINAS_A,
        ),
        _SALINAS_CLASSES,
    ),
    "samson": Entry(
        _at(
            f"{_UNMIXING}/Samson/samson_1.mat",
            "1ebacaf7cd32bfc31c0ee3fd56c63a7f29a434893a8b45705fb59cd8a0c8beb6",
        ),
        _at(
            f"{_UNMIXING}/Samson/GroundTruth/end3.mat",
            "ce768182ce5292390180f827ff5769112cf3d299f4e64ab43e950a310b7ec9fa",
        ),
        _numbered("Soil, Tree, Water"),
    ),
    "jasper_ridge": Entry(
        _at(
            f"{_UNMIXING}/JasperRidge/jasperRidge2_R198.mat",
            "0e4118a6452f6044978a8ca3762fb0f791115467904936d463c4e111e56e682e",
        ),
        _at(
            f"{_UNMIXING}/JasperRidge/GroundTruth/end4.mat",
            "92f5697b43705802b904fd13ba99b6ce65a3d203682864abc3fbec922beec374",
        ),
        _numbered("Tree, Water, Soil, Road"),
    ),
    "salinas": Entry(
        _ehu(
            "a/a3/Salinas_corrected.mat",
            "5ec1c0d22f56d18ecd336f8e35735863c0f160682e04e0c18ef3f89a3334d87d",
            _HYBRID,
        ),
        _ehu(
            "f/fa/Salinas_gt.mat", "ecfab4d31ef5553f097943235d8ea502038eb4a2067b2ad10b33e37c949955e2", _HYBRID
        ),
        _SALINAS_CLASSES,
    ),
    "pavia_university": Entry(
        _ehu("e/ee/PaviaU.mat", "28447fa87f7a5797845e9a189c0da85e23b1d06a4ba7361e5ff44efbf834d2fb", _HYBRID),
        _ehu(
            "5/50/PaviaU_gt.mat", "23f6a426928f9b32984adffe659e29f554f9fb6c93b5a107528d308d5087a829", _HYBRID
        ),
        _numbered(
            "Asphalt, Meadows, Gravel, Trees, Painted metal sheets, Bare Soil, Bitumen, Self-Blocking "
            "Bricks, Shadows"
        ),
    ),
    "pavia_centre": Entry(
        _ehu("e/e3/Pavia.mat", "b60341da323fd271cd97dd6d7a69514d385ccd7fdfc5a60c4ff5994b047f152e"),
        _ehu("5/53/Pavia_gt.mat", "7eb54ab81b404dd3ae572e6d0ec211595029e5a847bec2cfb8f9e72d07066b69"),
        _numbered("Water, Trees, Asphalt, Self-Blocking Bricks, Bitumen, Tiles, Shadows, Meadows, Bare Soil"),
    ),
    "ksc": Entry(
        _ehu("2/26/KSC.mat", "b1ad011cfdb65c853e4f9f6108ca4774467d87f90a5c23b74ff3a2984a3b4786"),
        _ehu("a/a6/KSC_gt.mat", "a1d6ab9293691006bd4d9742d1a1e1c141b1aaa5fbc5fa128b33c1d09038510b"),
        _numbered(
            "Scrub, Willow swamp, Cabbage palm hammock, Cabbage palm/oak hammock, Slash pine, "
            "Oak/broadleaf hammock, Hardwood swamp, Graminoid marsh, Spartina marsh, Cattail marsh, Salt "
            "marsh, Mud flats, Water"
        ),
    ),
    "botswana": Entry(
        _ehu("7/72/Botswana.mat", "f1603903c844cdc2980550b0180688e8e1a72d4292595d1120e1dec2a80a91c7"),
        _ehu("5/58/Botswana_gt.mat", "668394905e10e629c16584bfd02b0f533b96d6ba18a63274a94ff3a77126a887"),
        _numbered(
            "Water, Hippo grass, Floodplain grasses 1, Floodplain grasses 2, Reeds, Riparian, Firescar, "
            "Island interior, Acacia woodlands, Acacia shrublands, Acacia grasslands, Short mopane, Mixed "
            "mopane, Exposed soils"
        ),
    ),
    "urban": Entry(
        _at(f"{_GITHUB}/ricardoborsoi/MUA_SparseUnmixing/HEAD/real_data/Urban_R162.mat", None),
        _at(f"{_URBAN_TRUTH}/Datasets/Urban/end6_groundTruth.mat", None),
        {},
    ),
}
