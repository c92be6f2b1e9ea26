"""The models that have names."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import combinations

from ...core.formula import MOST_TERMS
from ...core.patterns import cell_count, list_bits
from ...support.errors import DataError
from ...support.options import as_names, refuse, require_flag, require_whole
from ...support.wording import listing, unknown
from .formula import parse_formula
from .model import Model, formula_label


@dataclass(frozen=True)
class QuasiSymmetry:
    """A model for `LogLinear` in which units differ in how easy they are to catch.

    If a unit's catchability is the same on every list, all pairs of lists share one
    interaction (the Rasch model). If it is the same only within groups of lists, interactions
    are tied when they draw the same number of lists from each group: partial quasi-symmetry.

    Parameters
    ----------
    groups : sequence of sequences of str, optional
        Every list, each in one group. By default all lists form one group.
    order : int
        The highest order of interaction to include, up to one less than the number of lists.
    nonnegative : bool
        Keep the pair coefficient at zero or above, as heterogeneity implies. One group only.

    References
    ----------
    Darroch, J. N., Fienberg, S. E., Glonek, G. F. V. and Junker, B. W. (1993). A three-sample
    multiple-recapture approach to census population estimation with heterogeneous catchability.
    Journal of the American Statistical Association 88, 1137–1148.

    Examples
    --------
    >>> import crclib as crc
    >>> fit = crc.LogLinear(crc.QuasiSymmetry([["E", "P"], ["A"]])).fit(crc.load("census"))
    >>> fit.model, round(fit.population)
    ('E:P + I(E:A + P:A)', 1182)
    """

    groups: Sequence[Sequence[str]] | None = None
    order: int = 2
    nonnegative: bool = False

    def __post_init__(self) -> None:
        require_whole("order", self.order, 2)
        require_flag("nonnegative", self.nonnegative)
        if self.groups is None:
            return
        if not isinstance(self.groups, list | tuple):
            refuse("groups", "a list of lists of names, such as [['A', 'B'], ['C']]", self.groups)
        groups = tuple(as_names("A group", group) for group in self.groups)
        object.__setattr__(self, "groups", groups)
        if self.nonnegative and len(groups) > 1:
            refuse("nonnegative", "False with several groups, whose ties may be negative", True)


ModelSpec = str | QuasiSymmetry


@cache
def independence(k: int) -> Model:
    return Model.untied(k, list_bits(k))


@cache
def equal_catchability(k: int) -> Model:
    return Model.of(k, [list_bits(k)])


def tied_model(spec: QuasiSymmetry, lists: Sequence[str]) -> Model:
    k = len(lists)
    groups = [lists] if spec.groups is None else spec.groups
    named = [name for group in groups for name in group]
    for name in named:
        if name not in lists:
            raise DataError(f"groups: {unknown('list', name, lists)}")
    if sorted(named) != sorted(lists):
        refuse("groups", f"such that each of {listing(lists)} appears once", spec.groups)
    if spec.order >= k:
        raise DataError(
            f"Quasi-symmetry of order {spec.order} needs at least {spec.order + 1} lists; "
            f"got {k}. Lower the order, or with two lists use 'independence'."
        )
    bits = dict(zip(lists, list_bits(k), strict=True))
    masks = [sum(bits[name] for name in group) for group in groups]
    ties: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for order in range(2, spec.order + 1):
        for part in map(sum, combinations(bits.values(), order)):
            ties[tuple((part & mask).bit_count() for mask in masks)].append(part)
    model = Model.of(k, [*independence(k).terms, *ties.values()])
    return Model(k, model.terms, model.terms[k] if spec.nonnegative else None)


def saturated(k: int) -> Model:
    if cell_count(k) > MOST_TERMS:
        raise DataError(
            f"The saturated model of {k} lists has more than {MOST_TERMS:,} terms, and needs "
            "a unit in every cell. Use LogLinear() to select a smaller model."
        )
    return Model.untied(k, range(1, cell_count(k)))


_NAMED: dict[str, Callable[[int], Model]] = {
    "independence": independence,
    "equal": equal_catchability,
    "saturated": saturated,
}


def resolve(spec: ModelSpec, lists: Sequence[str], main_effects: bool) -> Model:
    """The model that a name, a formula or a `QuasiSymmetry` stands for."""
    if spec == "quasi-symmetry":
        spec = QuasiSymmetry()
    if isinstance(spec, QuasiSymmetry):
        return tied_model(spec, lists)
    if spec in _NAMED:
        return _NAMED[spec](len(lists))
    return parse_formula(spec, lists, main_effects)


@lru_cache(maxsize=16384)
def label(model: Model, lists: tuple[str, ...]) -> str:
    """The model's name if it has one, and its formula otherwise."""
    k = model.k
    if model.nonnegative:
        return f"{label(Model(k, model.terms), lists)}, non-negative"
    if not model.terms:
        return "intercept only"
    if model == independence(k):
        return "independence"
    if model == equal_catchability(k):
        return "equal"
    if len(model.terms) == cell_count(k) - 1 <= MOST_TERMS - 1 and model == saturated(k):
        return "saturated"
    if k > 2 and len(model.terms) == k + 1 and model == tied_model(QuasiSymmetry(), lists):
        return "quasi-symmetry"
    return formula_label(model, lists)
