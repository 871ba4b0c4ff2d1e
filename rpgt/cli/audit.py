import dataclasses
import sys

import click

from rpgt.cli.common import json_option, print_json, takes_model
from rpgt.model.model import Model
from rpgt.render.terminal import show


# A claim may begin with a minus sign.
@click.command("audit", context_settings={"ignore_unknown_options": True})
@takes_model
@click.argument("measure")
@click.argument("claim")
@click.option(
    "--seed", type=int, default=0, show_default=True, help="For the random points at which a formula is tried."
)
@json_option
def command(model: Model, measure: str, claim: str, seed: int, as_json: bool) -> None:
    """Judge a printed number or a hand-derived formula.

    MEASURE is a measure, or a kernel symbol. CLAIM is a number, judged by its printed digits, or a formula in
    parameters, measures, p(i,j), p(i,j,k), mu(i), mu1(i), V(base,j), g*(s) and mean(g). The exit status is 1 if
    the claim does not hold.

    \b
      rpgt audit boiler_two_fans mtsf 8380.65
      rpgt audit hybrid_boiler "p(S4,S0)" "h/(4*m + h)"
    """
    from rpgt.render.formulas.audit import audit_blocks
    from rpgt.symbolic.audit import audit

    verdict = audit(model, measure, claim, seed=seed)
    if as_json:
        print_json(dataclasses.asdict(verdict))
    else:
        show(audit_blocks(verdict))
    if not verdict.holds:
        sys.exit(1)
