"""Rows of boxes as Office Math: the equations that Word edits."""

from html import escape

from rpgt.render.documents.boxes import GAP, MINUS, PLUS, Around, Atom, Box, Integral, Over, Row, Scripts, primes_apart

_FONT = '<w:rPr><w:rFonts w:ascii="Cambria Math" w:hAnsi="Cambria Math"/></w:rPr>'


def equation_xml(row: Row) -> str:
    """A displayed equation, flush left."""
    left = '<m:oMathParaPr><m:jc m:val="left"/></m:oMathParaPr>'
    return f"<m:oMathPara>{left}{_within('oMath', row)}</m:oMathPara>"


def _within(tag: str, row: Row) -> str:
    return f"<m:{tag}>{''.join(_box(box, at == 0) for at, box in enumerate(primes_apart(row)))}</m:{tag}>"


def _box(box: Box, is_first: bool) -> str:
    match box:
        case Atom(text, kind):
            # LibreOffice parses all but "normal text" again, and rejects a lone bracket or a leading × or =.
            is_operator = kind == "operator" and text not in "/⋅©" and (not is_first or box in (PLUS, MINUS))
            is_maths = is_operator or kind == "letter" or (kind == "number" and "/" not in text) or text.isdecimal()
            text += " " * text.endswith("\\")  # or LibreOffice takes it for an escape of its own closing quote
            style = "" if is_maths else "<m:rPr><m:nor/></m:rPr>"
            return "" if box == GAP else f'<m:r>{style}{_FONT}<m:t xml:space="preserve">{escape(text)}</m:t></m:r>'
        case Scripts(base, sub, sup):
            tag = "sSubSup" if sub and sup else "sSub" if sub else "sSup"
            scripts = (_within("sub", sub) if sub else "") + (_within("sup", sup) if sup else "")
            return f"<m:{tag}>{_within('e', base)}{scripts}</m:{tag}>"
        case Over(numerator, denominator):
            return f"<m:f>{_within('num', numerator)}{_within('den', denominator)}</m:f>"
        case Around("root", inner):
            return f'<m:rad><m:radPr><m:degHide m:val="1"/></m:radPr><m:deg/>{_within("e", inner)}</m:rad>'
        case Around("bar", inner):
            return f'<m:bar><m:barPr><m:pos m:val="top"/></m:barPr>{_within("e", inner)}</m:bar>'
        case Around(_, inner):
            return f"<m:d>{_within('e', inner)}</m:d>"
        case Integral(low, high, inner):
            sign = '<m:naryPr><m:chr m:val="∫"/><m:limLoc m:val="subSup"/></m:naryPr>'
            return f"<m:nary>{sign}{_within('sub', low)}{_within('sup', high)}{_within('e', inner)}</m:nary>"
