"""Write the names of the laws into the schema, so that editors can point out a misspelt one."""

import re
from pathlib import Path

from rpgt.laws import LAWS

SCHEMA = Path(__file__).parents[2] / "rpgt" / "model.schema.json"


def with_the_laws(schema):
    return re.sub(r"\^\(exp\|fixed\|[a-z_|]*\)", f"^({'|'.join(['exp', 'fixed', *sorted(LAWS)])})", schema)


if __name__ == "__main__":
    SCHEMA.write_text(with_the_laws(SCHEMA.read_text("utf-8")), "utf-8")
