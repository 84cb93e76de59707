"""Decodes a file in whichever encoding it was saved."""

import codecs

_MARKED = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes) -> str:
    """An error's message completes a sentence that starts with the file's name."""
    encoding = _wide_encoding(data)
    try:
        return data.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        if encoding:
            raise ValueError(f"looks like {encoding.upper()}, but is damaged") from None
    # Digits are the same in all code pages, and a misread name is reported as missing.
    text = data.decode("utf-8-sig", errors="replace")
    stray, accented = text.count("\ufffd"), len(text) - len(text.encode("ascii", errors="ignore"))
    if data.startswith(codecs.BOM_UTF8) or 2 * stray <= accented:
        return text
    return data.decode("cp1252", errors="replace")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKED:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2], data[1:4096:2]
    if max(even.count(0), odd.count(0)) > len(even) / 2:
        return "utf-16-be" if even.count(0) > odd.count(0) else "utf-16-le"
    return None
