import numpy as np
from PIL import Image

from cfpipe.report import point_picture
from cfpipe.store.study import read_study


def test_a_picture_keeps_nothing_of_those_drawn_before_it(stored):
    first, second = read_study(stored("method=f_ppc scenario.L=1,8")).points

    def drawn(point):
        (point.folder / "cdf.png").unlink(missing_ok=True)
        point_picture.ensure_cdf_picture(point)
        return np.array(Image.open(point.folder / "cdf.png"))

    point_picture._frame.cache_clear()
    alone = drawn(second)
    point_picture._frame.cache_clear()
    assert not np.array_equal(drawn(first), alone)
    assert np.array_equal(drawn(second), alone)
