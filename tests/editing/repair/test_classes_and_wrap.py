"""With classes or wrap, `repair` only removes."""

import numpy as np
import pytest
from editing.repair.optimum import by_brute_force
from helpers import cases, draw, scipy_label
from hypothesis import given, settings
from matplotlib.figure import Figure

import skerry
from skerry._editing.repair.repairing import BridgeWidths, repair_mask
from skerry._masks.opening import opened
from skerry._output.edited import Output
from skerry._scanning.runner import Runner

pytestmark = pytest.mark.filterwarnings("ignore::skerry.SkerryWarning")


@pytest.mark.parametrize("allow", ["both", "add"])
@pytest.mark.parametrize("shape", [(9, 9), (9, 9, 9)])
@pytest.mark.parametrize("option", [{"classes": True}, {"wrap": "x"}], ids=str)
def test_bridging_is_refused_before_any_work(tmp_path, option, shape, allow):
    def unread(*coordinates):
        pytest.fail("a pixel was read")

    mask = skerry.from_function(unread, shape, **option)
    with pytest.raises(skerry.SkerryError, match=f"bridges with {next(iter(option))}.*remove"):
        skerry.repair(mask, tmp_path / "out.tif", allow=allow, binary=True)
    assert not list(tmp_path.iterdir())


@settings(max_examples=60)
@given(cases())
@pytest.mark.parametrize("with_changes", [False, True])
def test_removing_keeps_the_first_largest_of_each_class(with_changes, case):
    labels, count = scipy_label(*case.oracle)
    areas, largest = np.bincount(labels.ravel()), {}
    for label in sorted(range(1, count + 1), key=lambda label: -areas[label]):
        largest.setdefault(case.classes and case.values[labels == label][0], label)
    expected = np.isin(labels, list(largest.values()))
    with opened(case.open(), case.connectivity, {}) as (mask, adjacency):
        output, runner = Output(mask, None, binary=True), Runner(case.workers)
        result, components, kept, _ = repair_mask(
            mask,
            output,
            adjacency,
            runner,
            allow="remove",
            widths=BridgeWidths.parse(1, None, False),
            with_changes=with_changes,
        )
    assert np.array_equal(result.image, expected)
    assert (components, kept) == (count, len(largest))
    assert result.lower_bound == result.removed == np.count_nonzero(case.shown & ~expected)


@pytest.mark.parametrize("plot", [None, Figure], ids=["streamed", "drawn"])
def test_the_bound_is_the_sum_of_the_optima_of_the_classes(plot):
    image = np.array([[1, 1, 2, 1], [3, 2, 2, 0], [2, 0, 1, 1]])
    result = skerry.repair(image, allow="remove", classes=True, plot=plot and plot())
    assert result.image.tolist() == [[1, 1, 2, 0], [3, 2, 2, 0], [0, 0, 0, 0]]
    assert result.lower_bound == sum(by_brute_force(image == v, 4, "remove") for v in (1, 2, 3))


def test_an_island_across_the_seam_is_one():
    image = draw("##.###.##")
    assert skerry.repair(image, allow="remove").lower_bound == 4
    assert skerry.repair(image, allow="remove", wrap="x").lower_bound == 3
