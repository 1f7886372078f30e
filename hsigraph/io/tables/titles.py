"""What the titles of a table's rows and columns mean. Each pattern is for a whole title."""

import re

_QUANTITY = (
    r"wave[ _]?(len(gth)?|num(ber)?)s?|waves?|lambda|\u03bb|wl|wvl|wv|raman[ _.]?shift|x[-_ ]axis|spectral axis"
    r"|wellen(l\u00e4nge|laenge|zahl)|longueur d.onde|longitud de onda|comprimento de onda|lunghezza d.onda"
    r"|\u6ce2\u957f|\u6ce2\u9577|\ud30c\uc7a5|\u0434\u043b\u0438\u043d\u0430 \u0432\u043e\u043b\u043d\u044b"
)
_UNITS = r"wavenumber|cm\W{0,2}1|1/cm|micro(n|met)\w*|nanomet\w*|angstroms?|[nu\u00b5\u03bc]m|k?ev"

WAVELENGTH = re.compile(rf"(?i)((band |cent(er|re|ral)[ _])?({_QUANTITY}))(({_UNITS})|[\W_\d].*)?")
AXIS = re.compile(
    rf"{WAVELENGTH.pattern}|(rel\. ?|energy\W*|x[ _(\[]+)?({_UNITS})([\W_]+\D*|[._]?\d+)?"
    r"|(bands?|chan(nel)?)([\W_]+\D*)?"
)
BAND_NUMBER = re.compile(r"(?i)(bands?|chan(nel)?)\W*(no|number|index)?\W*")
MELTED = re.compile(r"(?i)variable|name|key")  # what pandas and R call the column of former titles
BAND = re.compile(r"(?i)(b|band|ch|channel|x|v)[ _.]?\d+\w?")
CORNER = re.compile(r"(?i)|name|class|material|label|id|sample")
INDEX = re.compile(r"(?i)|unnamed.*|index|idx|no\.?|n|#|(.*[ _.]|f|object|sample|point|pixel)?id")
ACROSS = re.compile(r"(?i)((map|pixel|file|utm|image)[ _]?)?x( ?[(\[].*)?|col(umn)?")
DOWN = re.compile(r"(?i)((map|pixel|file|utm|image)[ _]?)?y( ?[(\[].*)?|row|line")
ABOUT = re.compile(
    rf"{ACROSS.pattern}|{DOWN.pattern.removeprefix('(?i)')}|z|sample|pixel|lat(itude)?|lon(g|gitude)?"
    r"|(east|north)ing|name|(class|label).*|target|gt|truth|group|type|category|cluster|date|time.*|year"
)
GOOD_BANDS = re.compile(r"(?i)bbl|bad[ _]bands?[ _]list|good[ _](bands?|wavelengths?)")
TOTAL = re.compile(
    r"(?i)((grand |sub)?totals?|sum|mean|average|avg|median|std|stdev|sd|min|max|count|fwhm)\W*"
)
# What a spectrum is called in a library, and what tells a sample from the others; the likeliest first.
NAMES = (
    re.compile(r"(?i)((spectr(um|a)|sample|material|mineral|class|common)[ _]?)?names?"),
    re.compile(r"(?i)class|material|label|mineral|species|endmember|spectrum|cover|category"),
)
CLASS = re.compile(r"(?i)class([ _]?names?)?|material|label|mineral|species|cover|category")
DATE = re.compile(r"(?i)date.*|time.*")
IDENTIFIERS = (
    re.compile(r"(?i)(sample|spectrum|specimen)?[ _.]?(id|name|no\.?|number)|sample|specimen|file ?(name)?"),
    re.compile(r"(?i).*[ _.]id|(f|object|point|pixel)id"),
)
# What was measured, and what an instrument writes beside that.
RATIO = re.compile(r"(?i)(refl|transmi|absorb|emissiv|tgt\./ref).*|abs|%[rt]")
VALUE = re.compile(rf"{RATIO.pattern}|(intens|radiance|irradiance|counts|value|signal).*|y")
RAW_SIGNAL = re.compile(
    r"(?i)(.*\W)?(ref|reference|target|tgt|dark|white|scope|sample|error|std ?dev)(\W.*)?"
)

_UNIT = re.compile(rf"(?i)(?<![a-z])({_UNITS})(?![a-z])")
_SHIFT = re.compile(r"(?i)raman|(?<![a-z])rel\.")


def unit_in(texts: list[str]) -> str:
    """The first unit that is named, in a form for ``spectral_axis``."""
    text = " ".join(texts)
    found = _UNIT.search(text)
    return ("Raman shift " if _SHIFT.search(text) else "") + (found[0] if found else "")


def is_a_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(cell.strip("()[] ").removeprefix("rel. ")))
