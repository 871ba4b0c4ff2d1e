"""A report as a Word document, with numbers and references as fields that Word keeps up to date.

python-docx makes the package and its styles. The body is written as XML, which is ten times faster.
"""

import io
from collections.abc import Iterator
from html import escape
from itertools import count, groupby

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.opc.constants import RELATIONSHIP_TYPE
from docx.opc.packuri import PackURI
from docx.opc.part import Part as PackagePart
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Cm, Pt, RGBColor

from rpgt.render.documents.document import Formulas, Grid, Heading, Items, Paragraph, Part, Picture, Place, Prose
from rpgt.render.documents.word_math import equation_xml
from rpgt.render.symbols import Run, visible

_WIDTH, _PICTURE_HEIGHT, _NUMBER_WIDTH = Cm(16.6), Cm(13), Cm(1.3)
_SIZES = {"Normal": 11, "Title": 18, "Heading 1": 14, "Heading 2": 12, "Caption": 10, "Quote": 11}
_KEEP, _CENTRE, _RIGHT = "<w:keepNext/>", '<w:jc w:val="center"/>', '<w:jc w:val="right"/>'
_MIDDLE, _ABOVE = '<w:vAlign w:val="center"/>', '<w:spacing w:before="200"/>'
_SCRIPTS = {-1: '<w:vertAlign w:val="subscript"/>', 0: "", 1: '<w:vertAlign w:val="superscript"/>'}
_SVG = (
    '<a:extLst {}><a:ext uri="{{96DAC541-7B7A-43D3-8B79-37D633B846F1}}"><asvg:svgBlip r:embed="{}" '
    'xmlns:asvg="http://schemas.microsoft.com/office/drawing/2016/SVG/main"/></a:ext></a:extLst>'
)


def word_file(title: str, parts: list[Part]) -> bytes:
    writer = _Writer(visible(title))
    writer.write(parts)
    content = io.BytesIO()
    writer.document.save(content)
    return content.getvalue()


class _Writer:
    def __init__(self, title: str) -> None:
        self.document = docx.Document()
        self.sections, self.identities = count(1), count(1)
        properties = self.document.core_properties
        properties.title, properties.author, properties.comments = title[:255], "", ""
        page = self.document.sections[0]
        page.page_width, page.page_height = Cm(21), Cm(29.7)
        page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Cm(2.2)
        page.footer.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.CENTER
        page.footer.paragraphs[0]._p.extend(parse_xml(f"<w:p {nsdecls('w')}>{_field('PAGE', 1)}</w:p>"))
        self.set_styles()
        self.document.add_heading(title, 0)

    def set_styles(self) -> None:
        styles = self.document.styles
        for name, size in _SIZES.items():
            font = styles[name].font
            styles[name].element.get_or_add_rPr().get_or_add_rFonts().attrib.clear()  # the theme's fonts would win
            font.name, font.size, font.color.rgb = "Times New Roman", Pt(size), RGBColor(0, 0, 0)
        normal = styles["Normal"].paragraph_format
        normal.space_after, normal.space_before, normal.line_spacing = Pt(3), Pt(6), 1.05
        styles["Heading 1"].paragraph_format.space_before = Pt(16)
        styles["Caption"].font.bold, styles["Caption"].paragraph_format.space_after = False, Pt(5)
        for name, space, size in (("Table Text", 1, 9), ("Equation", 3, 11)):
            style = styles.add_style(name, styles["Normal"].type)
            style.base_style, style.font.size = styles["Normal"], Pt(size)
            layout = style.paragraph_format
            layout.space_before, layout.space_after, layout.line_spacing = Pt(space), Pt(space), 1

    def write(self, parts: list[Part]) -> None:
        body: list[str] = []
        for is_numbered, run in groupby(parts, lambda part: isinstance(part, Formulas) and bool(part.place)):
            if is_numbered:
                # The words that lead into equations stay on their page.
                body[-1] = body[-1].replace('"Normal"/>', f'"Normal"/>{_KEEP}', 1)
                rows = [self.numbered_row(part) for part in run if isinstance(part, Formulas)]
                body.append(_table([_WIDTH - _NUMBER_WIDTH, _NUMBER_WIDTH], rows))
            else:
                body += (block for part in run for block in self.blocks(part))
        end = self.document.element.body.sectPr
        for block in parse_xml(f"<w:body {nsdecls('w', 'm')}>{''.join(body)}</w:body>"):
            end.addprevious(block)
        if body and body[-1].endswith("</w:tbl>"):
            self.document.add_paragraph()

    def blocks(self, part: Part) -> Iterator[str]:
        match part:
            case Heading(text, level):
                number = f"{next(self.sections)}  " if level == 1 else ""
                yield _paragraph(_text([Run(number + text)]), f"Heading{level}")
            case Paragraph(text, is_note):
                yield _paragraph(_text(text), "Quote" if is_note else "Normal")
            case Items(items):
                numbering = self.new_list()
                yield from (_paragraph(_text(item), "ListNumber", numbering) for item in items)
            case Formulas(lines, columns) if columns > 1 and len(lines) > 1:
                cells = [_paragraph(equation_xml(line), "Equation") for line in lines]
                cells += [_paragraph("", "Equation")] * (-len(lines) % columns)
                wide = _WIDTH // columns
                rows = (cells[at : at + columns] for at in range(0, len(cells), columns))
                yield _table([wide] * columns, [_row([_cell(one, wide, _MIDDLE) for one in row]) for row in rows])
            case Formulas():
                yield _lines(part)
            case Picture():
                yield _paragraph(self.drawing(part), layout=_KEEP + _ABOVE + _CENTRE)
                yield self.caption(part, "")
            case Grid():
                yield self.caption(part, _KEEP)
                yield _grid(part)

    def new_list(self) -> str:
        """The properties of a paragraph in a list that starts from 1."""
        numbering = self.document.part.numbering_part.element
        usual = numbering.num_having_numId(self.document.styles["List Number"].element.pPr.numPr.numId.val)
        own = numbering.add_num(usual.abstractNumId.val)
        own.add_lvlOverride(0).add_startOverride(1)
        return f'<w:numPr><w:ilvl w:val="0"/><w:numId w:val="{own.numId}"/></w:numPr>'

    def number(self, place: Place | None) -> str:
        assert place
        identity, field = next(self.identities), _field(rf"SEQ {place.kind} \* ARABIC", place.number)
        return (
            f'<w:bookmarkStart w:id="{identity}" w:name="{_bookmark(place)}"/>{field}<w:bookmarkEnd w:id="{identity}"/>'
        )

    def numbered_row(self, formulas: Formulas) -> str:
        """Word has no numbered equation, so a table with no rules holds the number beside it."""
        number = _paragraph(_run(Run("(")) + self.number(formulas.place) + _run(Run(")")), "Equation", _RIGHT)
        return _row([_cell(_lines(formulas), _WIDTH - _NUMBER_WIDTH, _MIDDLE), _cell(number, _NUMBER_WIDTH, _MIDDLE)])

    def caption(self, part: Grid | Picture, layout: str) -> str:
        kind = _run(Run("Table " if isinstance(part, Grid) else "Figure "))
        text = kind + self.number(part.place) + _text([Run(". "), *part.caption])
        return _paragraph(text, "Caption", layout + _ABOVE * bool(layout) + _CENTRE)

    def drawing(self, picture: Picture) -> str:
        """The SVG, with the PNG for readers older than Word 2016."""
        main, identity = self.document.part, next(self.identities)
        inline = main.new_pic_inline(io.BytesIO(picture.contents["png"]))
        inline.docPr.set("id", str(identity))
        inline.docPr.set("descr", visible("".join(run.text for run in picture.caption)))
        width, height = inline.extent.cx, inline.extent.cy
        scale = min(0.85, _WIDTH / width, _PICTURE_HEIGHT / height)
        for sized in (inline.extent, inline.graphic.graphicData.pic.spPr):
            sized.cx, sized.cy = round(width * scale), round(height * scale)
        name = PackURI(f"/word/media/vector{identity}.svg")
        vector = PackagePart(name, "image/svg+xml", picture.contents["svg"], main.package)
        extension = _SVG.format(nsdecls("a", "r"), main.relate_to(vector, RELATIONSHIP_TYPE.IMAGE))
        next(inline.iter(qn("a:blip"))).append(parse_xml(extension))
        return f"<w:r><w:drawing>{inline.xml}</w:drawing></w:r>"


def _bookmark(place: Place) -> str:
    return f"_Ref{ord(place.kind[0])}{place.number:06}"


def _field(instruction: str, shown: int) -> str:
    return f'<w:fldSimple w:instr="{instruction}">{_run(Run(str(shown)))}</w:fldSimple>'


def _run(run: Run) -> str:
    style = "<w:i/>" * run.italic + _SCRIPTS[run.level]
    text = f'<w:t xml:space="preserve">{escape(visible(run.text))}</w:t>'
    return f"<w:r>{style and f'<w:rPr>{style}</w:rPr>'}{text}</w:r>" if run.text else ""


def _text(text: Prose) -> str:
    written = []
    for run in text:
        if isinstance(run, Place):
            field = _field(rf"REF {_bookmark(run)} \h", run.number)
            written.append(_run(Run("(")) + field + _run(Run(")")) if run.kind == "Equation" else field)
        elif isinstance(run, Run):
            written.append(_run(run))
    return "".join(written)


def _paragraph(content: str, style: str = "Normal", layout: str = "") -> str:
    return f'<w:p><w:pPr><w:pStyle w:val="{style}"/>{layout}</w:pPr>{content}</w:p>'


def _lines(formulas: Formulas) -> str:
    lines = enumerate(map(equation_xml, formulas.lines))
    return "".join(_paragraph(line, "Equation", '<w:ind w:left="450"/>' * bool(at)) for at, line in lines)


def _twips(length: float) -> int:
    return round(length / 635)


def _cell(content: str, width: float, style: str = "") -> str:
    return f'<w:tc><w:tcPr><w:tcW w:w="{_twips(width)}" w:type="dxa"/>{style}</w:tcPr>{content}</w:tc>'


def _row(cells: list[str], style: str = "") -> str:
    return f"<w:tr><w:trPr><w:cantSplit/>{style}</w:trPr>{''.join(cells)}</w:tr>"


def _table(widths: list[float], rows: list[str]) -> str:
    layout = f'<w:tblW w:w="{_twips(sum(widths))}" w:type="dxa"/>{_CENTRE}<w:tblLayout w:type="fixed"/>'
    columns = "".join(f'<w:gridCol w:w="{_twips(width)}"/>' for width in widths)
    return f"<w:tbl><w:tblPr>{layout}</w:tblPr><w:tblGrid>{columns}</w:tblGrid>{''.join(rows)}</w:tbl>"


def _grid(grid: Grid) -> str:
    widths, rows, last = [share * _WIDTH for share in grid.shares], [], len(grid.rows)
    for at, texts in enumerate([grid.header, *grid.rows]):
        sides = ["top", "bottom"] if at == 0 else ["bottom"] if at == last else []
        rules = "".join(f'<w:{side} w:val="single" w:sz="6"/>' for side in sides)
        keep = _KEEP * (at < last and (at < 3 or at > last - 3 or last < 12))
        lines = (
            _paragraph(_text(text), "TableText", keep + _RIGHT * is_number)
            for text, is_number in zip(texts, grid.numeric, strict=True)
        )
        borders = rules and f"<w:tcBorders>{rules}</w:tcBorders>"
        cells = [_cell(line, wide, borders) for line, wide in zip(lines, widths, strict=True)]
        rows.append(_row(cells, "" if at else "<w:tblHeader/>"))
    return _table(widths, rows)
