import itertools

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from idaes_hen.case.hardware import Split
from idaes_hen.report.grid.layout import lay_out


@pytest.mark.parametrize("seed", range(3))
def test_labels_do_not_overlap_on_39_streams(tangle, seed):
    figure = tangle(seed).plot("grid")
    renderer = FigureCanvasAgg(figure).get_renderer()
    boxes = [(t.get_text(), t.get_window_extent(renderer)) for t in figure.axes[0].texts]
    assert len(boxes) > 250
    assert [(a, b) for (a, p), (b, q) in itertools.combinations(boxes, 2) if p.overlaps(q)] == []
    assert all(figure.bbox.contains(*corner) for _, box in boxes for corner in box.corners())


@pytest.mark.parametrize("seed", range(5))
def test_units_stand_in_flow_order_with_hot_streams_on_top(tangle, seed):
    rating = tangle(seed).rating
    layout = lay_out(rating, "base", [450.0])
    kinds = [rating.case.streams[name].kind for name in layout.stream_lanes]
    assert kinds == sorted(kinds, reverse=True)
    for name, route in rating.network.paths.items():
        column = {stop.name: stop.column for stop in layout.stops if stop.stream.name == name}
        columns = [column[step.name if isinstance(step, Split) else step] for step in route]
        assert columns == sorted(set(columns), reverse=rating.case.streams[name].kind == "cold")
