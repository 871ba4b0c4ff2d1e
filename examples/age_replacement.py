"""The best age at which to replace a part that wears out, and what a wrong age costs."""

from pathlib import Path

import rpgt

model = rpgt.load(Path(__file__).with_name("age_replacement.yaml"))

best = rpgt.optimize(model, "cost", {"T": (50, 3000)}, goal="min")
print(f"Replace at {best.parameters['T']:.0f} hours, at a cost of {best.value:.4f} an hour.")

early, late = rpgt.break_even(model, "T", "cost", target=1.05 * best.value, bounds=(50, 3000))
print(f"Any age from {early:.0f} to {late:.0f} hours costs at most 5% more.")

never = rpgt.solve(model, {"T": 1e6})["cost"]
print(f"Running each part until it fails costs {never:.4f} an hour.")
