import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import cfpipe
from cfpipe.readers.coordinates import CoordinateOptions
from tests.readers.saved import SAVE, xlsx

pytestmark = pytest.mark.usefixtures("here")
FILE = ("ap_layout=file", "ap_layout.path=p.csv", "method=f_ppc")


def read(text, encoding="utf-8", **options):
    Path("p.csv").write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
    return CoordinateOptions(path="p.csv", **dict.fromkeys(["columns", "header", "delimiter"]) | options).read(
        "ap_layout"
    )


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("10,20\n300,400", {}),
        ("10 20 6\r\n300 400 6\r\n", {}),
        ("roof,10,20\nmast,300,400", {}),
        ("Sites of 2024\n\nid;Y (m);X (m);power\n7;20,0;10,0;1\n9;400,0;300,0;1\n;;;", {"encoding": "utf-16"}),
        (",posX,posY\n0,10,20\n1,300,400", {"encoding": "utf-8-sig"}),
        ('"x" "y"\n"1" 10 20\n"2" 300 400', {}),
        ("# y x\n2e1 1e1\n4e2 3e2", {}),
        ("x,y\n10,20,\n300,400,", {}),
        ("0,1\n10,20\n300,400", {"header": True}),
        ("1,10,20\n2,300,400", {"columns": [2, 3]}),
        ("a,b\n20,10\n400,300", {"columns": ["b", "a"]}),
        ("10,0;20,0\n300,0;400,0", {"delimiter": "semicolon"}),
    ],
)
def test_positions_as_people_save_them(text, options):
    assert_array_equal(read(text, **options).positions_m, [[10, 20], [300, 400]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,10,20\n2,300,400", "ap_layout.columns=[2,3]"),
        ("17,10,20\n4,300,400", "ap_layout.columns=[2,3]"),
        ("0,1\n10,20\n300,400", "ap_layout.header=true"),
        ("id,range\n1,20\n2,30", "which columns are x and y"),
        ("lat,lon\n48.1,11.5", "latitudes"),
        ("x_km,y_km\n0.1,0.2", "x_km is not in metres"),
        ("x,y\nkm,km\n0.1,0.2", "line 2 names another unit"),
        ("x,y\n10,\n30,40", "line 2 holds only one number"),
        ("10,\n30,40", "line 1 holds only one number"),
        ("x,y\n10,20\n30,NaN", "line 3, column 2"),
        ("x,y\n10,20\n30\n50,60", "line 3"),
        ("n,x,y\na,10,20\nTotal,10,20", "line 3 looks like a total"),
        ("x,y\n", "no line holds two numbers"),
        ("[[10, 20]]", "JSON file, and not a table; save the positions as CSV"),
    ],
)
def test_what_is_unclear_is_refused(text, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(text)


def test_positions_in_other_tables():
    rows = [["y", "x"], [20, 10], [400, 300]]
    for content in (xlsx(aps=rows), SAVE["gzip"](rows), pd.DataFrame([[10, 20], [300, 400]]).to_parquet()):
        assert_array_equal(read(content).positions_m, [[10, 20], [300, 400]])
    with pytest.raises(ValueError, match="several sheets"):
        read(xlsx(aps=rows, users=rows))


def test_fewer_than_the_file_holds_are_sampled_and_more_are_refused():
    Path("p.csv").write_text("x,y\n400,5\n100,5\n300,5\n200,5\n")
    assert next(cfpipe.drops(*FILE, "scenario.M=4")).ap_positions_m[:, 0].tolist() == [400, 100, 300, 200]
    pairs = {tuple(drop.ap_positions_m[:, 0]) for drop in cfpipe.drops(*FILE, "scenario.M=2", "drops=40")}
    assert pairs == {(400, 100), (400, 300), (400, 200), (100, 300), (100, 200), (300, 200)}
    with pytest.raises(ValueError, match=r"scenario\.M=5, but p\.csv has 4"):
        cfpipe.drops(*FILE, "scenario.M=5")
    with pytest.raises(ValueError, match=r"scenario\.K=30, but p\.csv has 4"):
        cfpipe.drops("user_layout=file", "user_layout.path=p.csv")
    with pytest.raises(ValueError, match="line 2 lies outside the area"):
        cfpipe.drops(*FILE, "scenario.M=4", "scenario.area_side_m=350")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,z\n400,5,3\n9,9,6", r"z column \(3 to 6\) is not used.*ap_height_m=15"),
        ("400.5,5,3\n9,9,3", r"z column \(3\) is not used"),
        ("0.4,0.1\n0.2,0.3", "only a corner"),
    ],
)
def test_heights_and_a_likely_wrong_scale_get_a_warning(text, message):
    Path("p.csv").write_text(text)
    with pytest.warns(UserWarning, match=message):
        assert np.isfinite(next(cfpipe.drops(*FILE, "scenario.M=2")).gain).all()
