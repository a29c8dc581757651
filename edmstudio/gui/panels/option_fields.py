"""How each field of `Options` is set: a label in plain words, and the paper's terms in a tip."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import Any

from edmstudio.gui.panels.fields import Choice, Field, NamesChoice, Number, Switch
from edmstudio.gui.state.document import Document
from edmstudio.network.options import TERMS, Options
from edmstudio.search.methods import METHODS, for_method, spelled_out


@dataclass(frozen=True)
class OptionField:
    label: str
    tip: str
    make: Callable[[], Field]

    @property
    def choices(self) -> dict[str, str]:
        """What a drop-down list shows for each value, by that value as it is typed."""
        given = self.make.args[0] if isinstance(self.make, partial) else None
        return {str(key): text for key, text in given.items()} if isinstance(given, dict) else {}


def _whole(name: str, least: int, most: int, placeholder: str = "") -> Callable[[], Field]:
    default = getattr(Options(), name)
    text = placeholder or str(default)
    return partial(Number, text, lambda n: least <= n <= most, default=default, whole=True)


def _positive(value: float) -> bool:
    return value > 0


def _not_negative(value: float) -> bool:
    return value >= 0


_CALIBRATIONS: dict[str | None, str] = {
    None: "Default",
    "auto": "Automatic",
    "none": "None",
    **{
        ",".join(terms): ", ".join(terms).capitalize()
        for count in range(len(TERMS))
        for terms in combinations(TERMS, count + 1)
    },
}

_REFINEMENTS = {
    "least-squares": "Least squares",
    "unweighted": "Unweighted",
    "steepest-descent": "Steepest descent",
}

OPTION_FIELDS = {
    "method": OptionField(
        "Method",
        "How the first layout is found. Automatic suits any network.",
        partial(Choice, {name: method.label for name, method in METHODS.items()}),
    ),
    "dim": OptionField(
        "Dimension",
        "The embedding dimension r. Automatic is 3 with heights, else the anchors', else 2.",
        partial(Choice, {None: "Automatic", 2: "2-D", 3: "3-D"}),
    ),
    "moving": OptionField(
        "Moving points",
        "The points that moved during the log. Each is solved once for every stop or round. "
        "Automatic tells them from the readings. None pools all readings of each point.",
        partial(NamesChoice, {"auto": "Automatic", "none": "None"}, "Name them…"),
    ),
    "noise_abs": OptionField(
        "Noise",
        "A reading's standard deviation, in the unit of the distances: A in "
        "σ² = A² + (B·distance)². Leave it empty to use the file's sigmas, or an estimate.",
        partial(Number, "from data", _not_negative),
    ),
    "noise_rel": OptionField(
        "Noise, %",
        "The part of the noise that grows with the distance: B, the paper's noise factor.",
        partial(Number, "from data", _not_negative, scale=100),
    ),
    "offset": OptionField(
        "Offset",
        "A length that every reading is known to be too long by, as from a wrong zero mark. "
        "Calibration finds one that is not known, and so does typing auto.",
        partial(Number, "none known", lambda _: True, default=0.0, words=("auto",)),
    ),
    "calibrate": OptionField(
        "Calibration",
        "What to estimate beside the coordinates: an offset and a scale of all readings, and a "
        "delay for each device. Automatic applies each only on strong evidence. It is the default "
        "while bad readings are rejected and no offset is given.",
        partial(Choice, _CALIBRATIONS),
    ),
    "anchor_sigma": OptionField(
        "Anchor sigma",
        "The standard deviation of every coordinate of the anchors; 0 holds them exactly. "
        "Left empty, each has the sigmas in the Points table, and is held exactly without any.",
        partial(Number, "as given", _not_negative),
    ),
    "height_sigma": OptionField(
        "Height sigma",
        "The standard deviation of every height; 0 holds them exactly. "
        "Left empty, each has the sigma in the Points table, and is held exactly without one.",
        partial(Number, "as given", _not_negative),
    ),
    "grid_distances": OptionField(
        "Grid distances",
        "The distances are already reduced to the grid of the anchors' coordinate system. "
        "Off: they were measured on the ground, and the run reduces them.",
        partial(Switch, "Distances are on the grid"),
    ),
    "keep_outliers": OptionField(
        "Reject bad readings",
        "Test each reading, and leave out those that cannot be right. Off: plain least squares.",
        partial(Switch, "Reject bad readings", inverted=True),
    ),
    "radio_range": OptionField(
        "Radio range",
        "R: points with no measurement between them are farther apart than this. "
        "Left empty, the data decide whether there is such a range.",
        partial(Number, "from data", _positive),
    ),
    "refine": OptionField(
        "Refine the estimate",
        "Off: show the method's own estimate, with no least-squares fit after it.",
        partial(Switch, "Refine the estimate"),
    ),
    "refinement": OptionField(
        "Refine by",
        "Least squares weighs each reading by its noise, and is the most accurate. The paper's "
        "authors ran it unweighted, and print steepest descent on squared distances.",
        partial(Choice, _REFINEMENTS),
    ),
    "repair": OptionField(
        "Repair folds",
        "Mend folded parts of the map after the method. To compare methods, set it alike.",
        partial(Choice, {None: "Default", True: "On", False: "Off"}),
    ),
    "as_published": OptionField(
        "As published",
        "The paper's own choices: its cliques, unions and weights, Frank-Wolfe with β = 0.1 on "
        "the unit square, no repair, and unweighted least squares.",
        partial(Switch, "As published"),
    ),
    "seed": OptionField("Seed", "One seed always gives one result.", _whole("seed", 0, 10**9)),
    "threads": OptionField(
        "Threads", "The result is the same for any number.", _whole("threads", 1, 1024, "all cores")
    ),
    "clique_size": OptionField(
        "Clique size",
        "The most points in one clique: a group in which every pair was measured.",
        _whole("clique_size", 4, 1000),
    ),
    "clique_union": OptionField(
        "Join cliques",
        "Join cliques that overlap into larger patches: the paper's clique union.",
        partial(Switch, "Join cliques"),
    ),
    "clique_weights": OptionField(
        "Weights",
        "The weight ω of each clique's exposing matrix in the sum.",
        partial(Choice, {"noise": "By noise", "paper": "As the paper", "equal": "Equal"}),
    ),
    "misfit_bound": OptionField(
        "Misfit σ",
        "How far the squared distances may miss the measured ones: ‖P∘K(X) − d‖ ≤ σ. "
        "Dragging the σ line on the frontier sets it too.",
        partial(Number, "from noise", _positive),
    ),
    "tolerance": OptionField(
        "Tolerance β",
        "The Newton search ends once the misfit is at most σ + β.",
        partial(Number, "from σ", _positive),
    ),
    "oracle": OptionField(
        "Oracle",
        "The inner solver, which bounds φ(τ). Frank-Wolfe is the paper's; low rank is faster.",
        partial(Choice, {"low-rank": "Low rank", "frank-wolfe": "Frank-Wolfe"}),
    ),
    "step_limit": OptionField(
        "Step limit",
        "The most steps that the oracle may take in all.",
        _whole("step_limit", 1, 10**9, "automatic"),
    ),
}


def option_field(document: Document, name: str) -> Field:
    """An editor that sets one of the document's options, and follows it."""
    spec = OPTION_FIELDS[name]
    field = spec.make()
    field.setObjectName(name)
    field.setAccessibleName(spec.label)
    field.setAccessibleDescription(spec.tip)
    field.setToolTip(f"<p>{spec.tip}</p>")

    def follow() -> None:
        field.show_value(getattr(spelled_out(document.options), name))

    def take(value: Any) -> None:
        options = replace(document.options, **{name: value})
        is_published = for_method(options, options.method).as_published
        document.set_options(**{name: value, "as_published": is_published})

    follow()
    field.edited.connect(take)
    document.options_changed.connect(follow)
    return field
