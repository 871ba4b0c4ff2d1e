"""A report as a Word document. Importing this needs the extra `word`."""

import io
from collections import Counter
from typing import Any

import docx
from docx.enum.table import WD_CELL_VERTICAL_ALIGNMENT, WD_TABLE_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import qn
from docx.shared import Cm, Emu, Pt, RGBColor

from rpgt.render.report.document import Formulas, Grid, Heading, Paragraph, Part, Picture, Text, plain_text
from rpgt.render.report.word_math import equation_xml
from rpgt.render.symbols import visible

_WIDTH, _PICTURE_HEIGHT = Cm(16.6), Cm(16)
_SIZES = {"Normal": 11, "Title": 18, "Heading 1": 14, "Heading 2": 12, "Caption": 10, "Quote": 11}


def word_file(title: str, parts: list[Part]) -> bytes:
    writer = _Writer(visible(title))
    for part in parts:
        writer.add(part)
    content = io.BytesIO()
    writer.document.save(content)
    return content.getvalue()


class _Writer:
    def __init__(self, title: str) -> None:
        self.document: Any = docx.Document()
        self.counts: Counter[str] = Counter()
        properties = self.document.core_properties
        properties.title, properties.author, properties.comments = title[:255], "", ""
        page = self.document.sections[0]
        page.page_width, page.page_height = Cm(21), Cm(29.7)
        page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Cm(2.2)
        page.footer.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.CENTER
        _add_field(page.footer.paragraphs[0], "PAGE", "1")
        self.set_styles()
        self.document.add_heading(title, 0)

    def set_styles(self) -> None:
        styles = self.document.styles
        for name, size in _SIZES.items():
            font = styles[name].font
            styles[name].element.get_or_add_rPr().get_or_add_rFonts().attrib.clear()  # the theme's fonts would win
            font.name, font.size, font.color.rgb = "Times New Roman", Pt(size), RGBColor(0, 0, 0)
        styles["Normal"].paragraph_format.space_after = styles["Normal"].paragraph_format.space_before = Pt(4)
        styles["Caption"].font.bold, styles["Caption"].paragraph_format.space_before = False, Pt(12)
        for name, space, size in (("Table Text", 1, 9), ("Equation", 3, 11)):
            style = styles.add_style(name, styles["Normal"].type)
            style.base_style, style.font.size = styles["Normal"], Pt(size)
            layout = style.paragraph_format
            layout.space_before, layout.space_after, layout.line_spacing = Pt(space), Pt(space), 1

    def add(self, part: Part) -> None:
        match part:
            case Heading(text, level):
                self.counts["section"] += level == 1
                self.document.add_heading(f"{self.counts['section']}  {text}" if level == 1 else text, level)
            case Paragraph(text, is_note):
                _write(self.document.add_paragraph(style="Quote" if is_note else None), text)
            case Formulas():
                self.add_formulas(part)
            case Picture():
                self.add_picture(part)
            case Grid():
                self.add_grid(part)

    def add_formulas(self, formulas: Formulas) -> None:
        if formulas.columns == 1 or len(formulas.lines) == 1:
            places = [self.document.add_paragraph() for _ in formulas.lines]
            for further in places[1:]:
                further.paragraph_format.left_indent = Cm(0.8)
        else:
            table = self.document.add_table(-(-len(formulas.lines) // formulas.columns), formulas.columns)
            cells = [cell for row in table.rows for cell in row.cells]
            for cell in cells:
                cell.vertical_alignment = WD_CELL_VERTICAL_ALIGNMENT.CENTER
            places = [cell.paragraphs[0] for cell in cells]
        equation = self.document.styles["Equation"].style_id
        for place, line in zip(places, formulas.lines, strict=False):
            place._p.style = equation
            place._p.append(parse_xml(equation_xml(line)))

    def add_picture(self, picture: Picture) -> None:
        holder = self.document.add_paragraph()
        holder.alignment, holder.paragraph_format.keep_with_next = WD_ALIGN_PARAGRAPH.CENTER, True
        shape = holder.add_run().add_picture(io.BytesIO(picture.content))
        sides = shape.width, shape.height
        scale = min(0.85, _WIDTH / sides[0], _PICTURE_HEIGHT / sides[1])
        shape.width, shape.height = (Emu(round(side * scale)) for side in sides)
        self.add_caption("Figure", picture.caption)

    def add_caption(self, kind: str, text: Text) -> None:
        caption = self.document.add_paragraph(style="Caption")
        caption.alignment, caption.paragraph_format.keep_with_next = WD_ALIGN_PARAGRAPH.CENTER, kind == "Table"
        if any(run.text for run in text):
            self.counts[kind] += 1
            caption.add_run(f"{kind} ")
            _add_field(caption, rf"SEQ {kind} \* ARABIC", str(self.counts[kind]))
            _write(caption, [*plain_text(". "), *text])

    def add_grid(self, grid: Grid) -> None:
        self.add_caption("Table", grid.caption)  # even an empty one keeps Word from joining two tables
        table = self.document.add_table(len(grid.rows) + 1, len(grid.header))
        table.alignment, table.autofit = WD_TABLE_ALIGNMENT.CENTER, False
        widths = [Emu(round(share * _WIDTH)) for share in grid.shares]
        for column, wide in zip(table.columns, widths, strict=True):
            column.width = wide
        style = self.document.styles["Table Text"].style_id
        for at, (row, texts) in enumerate(zip(table.rows, [grid.header, *grid.rows], strict=True)):
            row._tr.get_or_add_trPr().extend(map(OxmlElement, ["w:cantSplit", *([] if at else ["w:tblHeader"])]))
            sides = ["top", "bottom"] if at == 0 else ["bottom"] if at == len(grid.rows) else []
            for cell, text, wide, is_number in zip(row.cells, texts, widths, grid.numeric, strict=True):
                cell.width, line = wide, cell.paragraphs[0]
                line._p.style = style
                line.alignment = WD_ALIGN_PARAGRAPH.RIGHT if is_number else None
                line.paragraph_format.keep_with_next = True if at < min(3, len(grid.rows)) else None
                _write(line, text)
                _rule(cell, sides)


def _write(paragraph: Any, text: Text) -> None:
    for run in text:
        font = paragraph.add_run(visible(run.text)).font
        if run.italic:
            font.italic = True
        if run.level:
            setattr(font, "subscript" if run.level < 0 else "superscript", True)


def _add_field(paragraph: Any, instruction: str, shown: str) -> None:
    """A number that Word keeps up to date."""
    field = OxmlElement("w:fldSimple", {qn("w:instr"): instruction})
    field.append(paragraph.add_run(shown)._r)
    paragraph._p.append(field)


def _rule(cell: Any, sides: list[str]) -> None:
    if sides:
        borders = OxmlElement("w:tcBorders")
        borders.extend(OxmlElement(f"w:{side}", {qn("w:val"): "single", qn("w:sz"): "6"}) for side in sides)
        cell._tc.get_or_add_tcPr().append(borders)
