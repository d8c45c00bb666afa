"""report.labels: new names for a study's methods and receivers."""

from collections.abc import Mapping
from dataclasses import replace

from cfpipe.analysis.pairing import method_variants
from cfpipe.store.keys import grouped
from cfpipe.store.labels import Label
from cfpipe.store.point import StoredPoint
from cfpipe.store.study import Study
from cfpipe.support.errors import suggest
from cfpipe.support.names import receiver_label


def with_new_names(study: Study, names: Mapping[str, str]) -> tuple[Study, list[str]]:
    """Return the study under these names, and a sentence for each that cannot be used."""
    labels, problems = study.labels, []
    receivers = {point.flat["receiver.name"] for point in study.points}
    renamed: dict[StoredPoint, Label] = {}
    renamed_receivers = {}
    for old, new in names.items():
        exact = [point for point in labels if str(labels[point]) == old]
        # A name without the swept options stands for all of their values, which stay in the label.
        family = [] if exact else [point for point in labels if str(labels[point].without_options()) == old]
        variants = list(method_variants(study, old).values())
        if family:
            steps = labels[family[0]].without_options().changes
            renamed |= {point: Label(new, labels[point].without(steps).changes, is_typed=True) for point in family}
        elif len(variants) == 1:
            renamed |= dict.fromkeys(variants[0], Label(new, {}, is_typed=True))
        elif meant := [name for name in receivers if old in (name, receiver_label(name))]:
            renamed_receivers[meant[0]] = new
        else:
            choices = dict.fromkeys(str(labels[point]) for point in study.as_typed)
            reason = f"{old} could mean several methods" if variants else f"there is no method {old}"
            problems.append(f"report.labels: {reason}. {suggest('' if variants else old, choices, listing=True)}")
    merged = grouped(labels, lambda point: str(renamed.get(point, labels[point]))).values()
    shown_receivers = {renamed_receivers.get(name, receiver_label(name)) for name in receivers}
    if len(shown_receivers) < len(receivers) or any(len({str(labels[p]) for p in same}) > 1 for same in merged):
        return study, [*problems, "report.labels: two methods or receivers would have the same name."]
    return (replace(study, renamed=renamed, renamed_receivers=renamed_receivers) if names else study), problems
