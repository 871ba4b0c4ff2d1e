"""The marks of regeneration on a diagram, where the technique does not apply or there are no numbers."""

import rpgt
from rpgt.model.validation import with_states
from rpgt.render.declared import Declared


def interrupted_repair():
    model = rpgt.Model().add_parameter("x", None).add_activity("g", "weibull(shape=2, mean=5)")
    model.add_state("good").add_state("mending").add_state("waiting", "failed")
    model.add_transition("good", "mending", "x").add_transition("mending", "good", after="g")
    return model.add_transition("mending", "waiting", "x").add_transition("waiting", "mending", 1)


def test_open_parameters_leave_the_pattern_of_the_kernel():
    declared = Declared(*with_states(interrupted_repair(), None))
    assert not declared.has_numbers
    assert list(declared.probabilities) == [(0, 1, 0), (1, 0, 1), (1, 2, 1), (2, 1, 2)]


def test_no_entry_is_regenerative_while_a_repair_waits_to_be_resumed():
    model = interrupted_repair()
    model.resume = ["g"]
    declared = Declared(*with_states(model, None))
    declared.check_base("good")
    assert declared.structure.regenerative.tolist() == [True, True, False]
    assert declared.structure.carried.tolist() == [False, False, True, True]
