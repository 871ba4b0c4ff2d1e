"""Audit the formulas and figures that the five shipped plants' papers print. docs/papers.md discusses the findings.

Formulas are typed here as the papers set them: p03 is p(S0,S3), p34_7 the way through S7, pA3 is p(S10,S3), u4 is
mu(S4), and V80 is V(S8,S0).
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import sympy

import rpgt


class Claim(NamedTuple):
    label: str
    measure: str
    text: str
    parameters: dict[str, float] | None = None


def spelt_out(text: str) -> str:
    """The papers' short symbols as a claim writes them."""

    def symbol(match: re.Match[str]) -> str:
        states = (f"S{int(digit, 16)}" for digit in match[2].replace("_", ""))
        return f"{match[1].replace('u', 'mu')}({','.join(states)})"

    return re.sub(r"\b(p|u|V)([0-9A-C]{1,2}(?:_[0-9A])?)\b", symbol, text)


def hybrid_boiler() -> Iterator[Claim]:
    # The paper's formulas are for eight separate rates; its table ties them to m and h.
    apart = {f"m{unit}": 0.1 for unit in "1234"} | {f"h{unit}": 0.6 for unit in "1234"}
    yield Claim("p_4,0", "p40", "h4/(m1 + m2 + m3 + m4 + h4)", apart)
    yield Claim("mu_8", "u8", "1/(m1 + m2 + m3 + m4 + h4)", apart)
    at_0, at_4 = "(1 - p01*p10)*(1 - p02*p20)*(1 - p03*p30)", "(1 - p45*p54)*(1 - p46*p64)*(1 - p47*p74)"
    printed = f"p84*p40/({at_4}*{at_0}*((1 - p04*p40)/({at_0})))"
    yield Claim("V_8,0 as printed", "V80", printed.replace("p45*p54", "p45*p45"), apart)
    yield Claim("V_8,0 with p_5,4 for the second p_4,5", "V80", printed, apart)
    yield Claim("V_8,0 by the product rule", "V80", f"p84*p40/({at_4}*{at_0}*(1 - p04*p40/({at_0})))", apart)
    stay = "(1 - p01 - p02 - p03)"
    yield Claim(
        "V_8,0 with the circuits summed", "V80", f"p84*p40/({stay}*(1 - p45 - p46 - p47 - p40*p04/{stay}))", apart
    )
    tour = "(V00*u0 + V04*u4 + V08*u8)/(1 - V04*p40)"
    yield Claim("T0", "mtsf", f"{tour}/(1 - p04*p40)", apart)
    yield Claim("T0 without the factor 1 - p_0,4 p_4,0", "mtsf", tour, apart)
    d0, d8 = (" + ".join(f"V{base}{j}*u{j}" for j in "0123456789ABC") for base in "08")
    yield Claim("A0", "availability", f"(V80*u0 + V84*u4 + V88*u8)/({d0})", apart)
    yield Claim("A0 with V_8,j in D", "availability", f"(V80*u0 + V84*u4 + V88*u8)/({d8})", apart)
    yield Claim("B0", "busy", f"(V01*u1 + V02*u2 + V03*u3 + V04*u4 + V08*u8)/({d0})", apart)
    yield Claim("V0, the visits", "visits", f"(V01 + V02 + V03 + V04)/({d0})", apart)
    yield Claim("V0 with p_0,4 for V_0,4", "visits", f"(V01 + V02 + V03 + p04)/({d0})", apart)
    table = {0.1: "523.23 525.27 527.35", 0.15: "498.02 500.14 502.26", 0.2: "478.29 480.04 482.53"}
    for m, row in table.items():
        for h, figure in zip((0.6, 0.7, 0.8), row.split(), strict=True):
            yield Claim(f"Table 1, m = {m}, h = {h}", "availability", figure, {"m": m, "h": h})


def boiler_two_fans() -> Iterator[Claim]:
    yield Claim("p_30", "p30", "g1*(lambda + lambda2)")
    yield Claim("p_34^(7)", "p34_7", "lambda2/(lambda + lambda2)*(1 - g1*(lambda + lambda2))")
    yield Claim("mu_4", "u4", "(1 - g2*(lambda + lambda1))/(lambda + lambda1)")
    yield Claim("MTSF", "mtsf", "(u0 + u3*p03 + u4*p04)/(1 - p03*p30 - p04*p40)")
    k1, k2 = "lambda2/lambda*mean(g1)", "lambda1/lambda*mean(g2)"
    yield Claim("K1", "mu1(S3) - u3", k1)
    yield Claim("K2", "mu1(S4) - u4", k2)
    yield Claim("K1 as p_34/alpha1", "mu1(S3) - u3", "p34_7/alpha1")
    yield Claim("K2 as p_43/alpha2", "mu1(S4) - u4", "p43_A/alpha2")
    stay3, stay4, slip3 = "(1 - p35 - p36)", "(1 - p48 - p49)", "(1 - p35*p36)"
    at0 = f"({stay4}*{stay3} - p34*p43)"
    at3, at4 = f"(p03*{stay4} + p04*p43)", f"(p04*{stay3} + p03*p34)"

    def cycle(sign: str, third: str, fourth: str) -> str:
        return (
            f"(u0*(p40 {sign} p30*p43 - p40*p35*p53 - p40*p63*p36) + (u1*p01 + u2*p02)*{at0}"
            f" + ({third})*{at3} + ({fourth})*{at4} + (u5*p35 + u6*p36)*((1 - p01*p10 - p02*p20)*{stay4} - p04*p40)"
            f" + (u8*p48 + u9*p49)*((1 - p01*p10 - p02*p20)*{stay3} - p03*p30))"
        )

    d1 = cycle("+", "mu1(S3)", "mu1(S4)")
    yield Claim("N1/D1", "full_availability", f"u0*{at0}/{cycle('-', f'u3 + {k1}', f'u4 + {k2}')}")
    yield Claim("N1/D1, with K1 and K2 put right", "full_availability", f"u0*{at0}/{cycle('-', 'mu1(S3)', 'mu1(S4)')}")
    yield Claim("N1/D1, with the sign put right too", "full_availability", f"u0*{at0}/{d1}")
    slipped = f"({stay4}*{slip3} - p43*p34)"
    n3 = f"u1*p01*{slipped} + u3*{at3} + u4*{at4} + u5*p35*(p03*p40 + (p03 + p04)*p43) + u8*p48*{at4}"
    n4 = f"u2*p02*{slipped} + u6*p36*(p03*{stay4} + p43) + u9*p49*(p04*{stay3} + p34)"
    n5 = f"(1 - p02)*{at0} + p03*p48*p34 + p04*p35*p43 + p04*p48*{stay3} + p03*p35*{stay4}"
    n6 = f"p02*{at0} + p03*(p36*{stay4} + p49*p34) + p04*(p49*{stay3} + p36*p43)"
    whole_repairs = n3.replace(slip3, stay3).replace("u3", "mu1(S3)").replace("u4", "mu1(S4)")
    for label, measure, numerator in [
        ("N2", "reduced_availability", f"u3*{at3} + u4*{at4}"),
        ("N3", "busy_repair", n3),
        ("N3 with p_35 + p_36", "busy_repair", n3.replace(slip3, stay3)),
        ("N3 with the whole repair times too", "busy_repair", whole_repairs),
        ("N4", "busy_replacement", n4),
        ("N4 put right", "busy_replacement", f"u2*p02*{at0} + u6*p36*{at3} + u9*p49*{at4}"),
        ("N5", "repairs", n5),
        ("N5 with the second fan's repair", "repairs", f"{n5} + p34*{at3} + p43*{at4}"),
        ("N6", "replacements", n6),
    ]:
        yield Claim(f"{label}, over the right D1", measure, f"({numerator})/{d1}")
    yield Claim("Table 4, MTSF", "mtsf", "8376.82")
    for p in (0.2, 0.8):
        ratio = "(reduced_availability/full_availability)"
        yield Claim(f"Table 4, reduced over full availability, p = {p}", ratio, "0.639788/0.344986", {"p": p})


def power_plant() -> Iterator[Claim]:
    standby = "(lambda4 + lambda5 + lambda6)"
    yield Claim("p_18^(5)", "p18_5", f"lambda4*(1 - g*{standby})/{standby}")
    yield Claim("mu_1", "u1", f"(1 - g*{standby})/{standby}")
    yield Claim("mu_2", "u2", "g1*(0)")
    yield Claim("mu_2 as minus the derivative", "u2", "-g1*'(0)")
    yield Claim("MTSF", "mtsf", "(u0 + u1*p01)/(1 - p01*p10)")
    onward, fans = "u8*p18_5 + u9*p19_6 + uA*p1A_7", "u2*p02 + u3*p03 + u4*p04"
    d1 = f"(u0 + p01*(mean(g) + {onward}) + {fans})"
    yield Claim("N1/D1", "availability", f"(u0 + p01*(u1 + {onward}))/{d1}")
    yield Claim("N2/D1, with W1 the whole repair time", "busy", f"(p01*(mean(g) + {onward}) + {fans})/{d1}")
    yield Claim("N4/D1", "visits", f"1/{d1}")


def water_system() -> Iterator[Claim]:
    minor = "(u1 + p13*u3 + p14*(u4 + p45*u5 + p46*u6))"
    d1 = f"(u0 + p02*u2 + p01*{minor})"
    yield Claim("MTSF", "mtsf", f"(u0 + p01*{minor})/(1 - p01*(p13*p30 + p14*(p45*p50 + p46*p60)))")
    yield Claim("N1/D1", "full_availability", f"u0/{d1}")
    yield Claim("N2/D1", "reduced_availability", f"p01*{minor}/{d1}")
    yield Claim("N3/D1", "busy_inspection", f"p01*(u1 + p14*u4)/{d1}")
    yield Claim("N4/D1", "busy_repair", f"(p02*u2 + p01*(p13*u3 + p14*(p45*u5 + p46*u6)))/{d1}")
    for rate in (0.001, 0.002, 0.003):
        figure = {"lambda1": rate, "alpha1": 3, "alpha2": 1.5, "beta": 0.05, "beta3": 0.05}
        yield Claim(f"Figure 3, N taken for the MTSF, lambda1 = {rate}", "mtsf", f"u0 + p01*{minor}", figure)


def centrifuge() -> Iterator[Claim]:
    failures = "(p01 + p02*p26*p61 + p03*p31)"
    d1 = f"(u0 + p02*u2 + p03*u3 + p02*p26*u6 + (u1 + p14*u4 + p15*u5)*{failures})"
    yield Claim("MTSF", "mtsf", "(u0 + p02*u2 + p03*u3 + p02*p26*u6)/(1 - p02*p20)")
    yield Claim("N1/D1", "availability", f"(u0 + p03*u3)/{d1}")
    yield Claim("N2/D1", "down_time", f"(p02*u2 + p02*p26*u6)/{d1}")
    yield Claim("N3/D1", "busy_inspection", f"{failures}*u1/{d1}")
    yield Claim("N4/D1", "busy_repair", f"(p02*u2 + {failures}*p15*u5)/{d1}")
    yield Claim("N5/D1", "busy_replacement", f"{failures}*p14*u4/{d1}")


PAPERS = (hybrid_boiler, boiler_two_fans, power_plant, water_system, centrifuge)
CUT_OFFS = {"water_system": (14368.79, 14840.08, 15348.69), "centrifuge": (707.88, 775.98, 844.08)}
"""The revenues C0 that the papers print as breaking even, at three equally spaced values of lambda1."""


def verdicts() -> Iterator[tuple[str, Claim, Any]]:
    for paper in PAPERS:
        model = rpgt.example(paper.__name__)
        for claim in paper():
            measure, text = spelt_out(claim.measure), spelt_out(claim.text)
            yield paper.__name__, claim, rpgt.audit(model, measure, text, parameters=claim.parameters)


def cut_off_is_linear(plant: str) -> bool:
    """Whether the revenue that breaks even is linear in lambda1. The costs are left open, as the papers leave them."""
    revenue, rate = sympy.symbols("C0 lambda1")
    model = rpgt.example(plant)
    costs = [name for name in model.parameters if name.startswith("C")]
    profit = rpgt.formulas(model, keep=[*costs, "lambda1"], measures=["profit"])["profit"]
    return sympy.cancel(sympy.solve(profit, revenue)[0].diff(rate, 2)) == 0


def main() -> None:
    last = None
    for plant, claim, verdict in verdicts():
        if plant != last:
            print(f"\n{plant}")
        last = plant
        values = "" if verdict.holds else f"  exact {verdict.exact:.6g}, claimed {verdict.claimed:.6g}"
        print(f"  {'holds  ' if verdict.holds else 'differs'}  {claim.label:<52}{values}".rstrip())
    print("\nbreak-even revenues at equal steps of lambda1")
    for plant, (first, second, third) in CUT_OFFS.items():
        must = "must be equal" if cut_off_is_linear(plant) else "need not be equal"
        print(f"  {plant}: the steps {must}, and are printed as {second - first:.2f} and {third - second:.2f}")


if __name__ == "__main__":
    main()
