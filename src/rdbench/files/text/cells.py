"""What one cell of a text table holds."""

import re

MINUS = str.maketrans({"\u2212": "-", "\u2013": "-"})
SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|mean|average):?", re.I)  # a table's last row
INFINITE = re.compile(r"[-+]?(inf(inity)?|∞)", re.I)
MISSING = re.compile(
    r"[-+]?(nan|inf(inity)?|∞)|n/?a|n\.a\.|<na>|null|none|missing|-+|\?|\.|#[a-z/0]+[!?]?"
    r"|(?-i:MM)",
    re.I,
)
DATE = re.compile(r"\d{1,4}([-/.])(\d{1,2}|[a-z]{3})\1\d{1,4}.*|\d{1,2}:\d\d.*|\d{4}-\d\d", re.I)
DRESSED = re.compile(
    r"""[-+]?[$€£¥]\ ?[-+]?[\d.,]+ | \([$€£¥]?[\d.,]+\) | '[-+]?[\d.,]+ | ="[-+\d.,]+"
    | [-+]?[\d.,]+\ ?[%$€£¥-] | [-+]?\d+[.,]\d+\ ?[a-zµ°/]{1,5} | [-+]?\d+\ [a-zµ°/]{1,5}""",
    re.I | re.X,
)
ENTRY = r"[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?|nan|inf)"
# How numpy, torch, JAX and TensorFlow print an array or a number, and what they add after it.
CALL = r"(?:array|Array|DeviceArray|tensor|tf\.Tensor|list|np\.\w++)\("
BRACKETED = re.compile(rf"{CALL}|[\[({{]")
BRACKETS = re.compile(rf"{CALL}|[\[\](){{}}]")
KEYWORDS = re.compile(r",\s*+(?:dtype|device|shape|grad_fn|requires_grad|weak_type)=.*", re.S)
BOOLEANS = {"true": 1.0, "false": 0.0}
DECIMAL = re.compile(
    r"(?<![\w.])\d*+\.\d++(?:e[-+]?\d++)?(?!\.)|(?<=[\[(:])\s?-?\d++(?=\s*+[,\])}])", re.I
)
BARE = re.compile(rf"{ENTRY}(?:(?:\s*+[,;|]\s*+|\s++){ENTRY}){{3,}}+", re.I)
KEYED = re.compile(rf"[^:\s]++:({ENTRY})", re.I)
GLUED_NUMBER = re.compile(
    r"(?<!\d:\d\d)[:=;|\[(\"]\s*-?\d*+\.\d++(e[-+]?\d+)?$|^-?\d*+\.\d++[\])\"]", re.I
)


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} '’\u00a0\u202f\u2009]\d{{3}})+"
    return re.compile(
        rf"[-+]?(?:(?:{grouped}|\d+)(?:[{decimal}]\d+|\.(?<={re.escape(decimal)}))?|[{decimal}]\d+)"
        r"(?:[eEdD][-+]?\d+)?"
    )


NUMBERS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def number(cell: str, decimal: str) -> float | None:
    """The cell's value under this decimal mark, with any marks between thousands."""
    cell = cell.translate(MINUS)
    if not NUMBERS[decimal].fullmatch(cell):
        return None
    digits = re.sub(rf"[^-+\deEdD{decimal}]", "", cell)
    return float(digits.replace(",", ".").lower().replace("d", "e"))


def is_number(cell: str) -> bool:
    cell = cell.translate(MINUS)
    return any(pattern.fullmatch(cell) for pattern in NUMBERS.values())


def is_value(cell: str) -> bool:
    """A number, or what stands in the place of one: a gap, a mistyped number, an amount."""
    if is_number(cell) or MISSING.fullmatch(cell) or DRESSED.fullmatch(cell):
        return True
    return bool(re.fullmatch(r"[-+]?\d[\d.,]*", cell)) and not DATE.fullmatch(cell)


def entries(cell: str) -> list[str] | None:
    """The parts of a vector, such as [1, 2] or 1 2 3 4. Nothing is evaluated."""
    if BRACKETED.match(cell):
        inner = BRACKETS.sub(" ", KEYWORDS.sub("", cell))
    elif BARE.fullmatch(cell) and not is_number(cell):
        inner = cell
    else:
        return None
    return re.split(r"\s*+[,;|]\s*+|\s++", inner.strip())


def is_vector(cell: str) -> bool:
    parts = entries(cell) or []
    return len(parts) > 1 and all(is_number(part) or MISSING.fullmatch(part) for part in parts[:3])


def is_glued(cell: str) -> bool:
    """Whether a cell that is no number is mostly numbers, as tensor(0.5), 1.5+2j or k=0.5 are."""
    inner = re.sub(CALL, "(", KEYWORDS.sub(")", cell))
    digits = sum(map(len, DECIMAL.findall(inner)))
    return digits > sum(map(str.isalpha, inner)) or bool(GLUED_NUMBER.search(cell))


def has_numbers(cell: str) -> bool:
    return is_value(cell) or is_vector(cell)


def content(cells: list[str]) -> str | None:
    """What a column holds, if not numbers. A few numbers suffice: the rest are then faults."""
    filled = [cell for cell in cells if cell]
    if not filled:
        return "empty"
    present = [cell for cell in filled if not MISSING.fullmatch(cell)]
    if 5 * sum(map(has_numbers, present)) >= len(present):
        return None
    dates = [cell for cell in present if DATE.fullmatch(cell)]
    return "dates" if len(dates) > len(present) / 2 else "labels"
