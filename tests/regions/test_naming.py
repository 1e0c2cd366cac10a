import pandas as pd
import pytest

import pargrid
from pargrid.regions.naming import name_features
from pargrid.regions.polygons import load_regions
from tests.samples import collection, square

STATE, LGA = ["Lagos", "Oyo", "Oyo", "Lagos"], ["Surulere", "Surulere", "Iseyin", "Epe"]
TOLD_APART = ["Surulere, Lagos", "Surulere, Oyo", "Iseyin", "Epe"]
CODES, ZONES = ["NG01", "NG02", "NG03", "NG04"], ["humid", "humid", "arid", "humid"]


@pytest.mark.parametrize(
    ("columns", "names", "said"),
    [
        ({"STATE": STATE, "LGA": LGA, "AREA": [1.5, 2, 3, 4]}, TOLD_APART, "LGA, with STATE for twins"),
        (
            {"GID_2": CODES, "NAME_0": ["Nigeria"] * 4, "NAME_1": STATE, "NAME_2": LGA},
            TOLD_APART,
            "NAME_2, with NAME_1",
        ),
        ({"ADM2_PCODE": CODES, "ADM2_EN": LGA, "ADM1_EN": STATE}, TOLD_APART, "ADM2_EN, with ADM1_EN"),
        ({"id": [0, 1, 2, 3], "lga_name": LGA, "state_name": STATE}, TOLD_APART, "lga_name, with state_name"),
        ({"name": LGA, "state": STATE}, TOLD_APART, "name, with state"),
        ({"OBJECTID": [1, 2, 3, 4], "AEZ_NAME": ZONES}, ZONES, "AEZ_NAME. Equal names are merged: 4 features make 2"),
        ({"state": STATE, "plot": CODES}, CODES, "column plot"),
        ({"crop": ZONES, "id": [7.0, 8.0, 9.0, 10.0]}, ["7", "8", "9", "10"], "column id"),
        ({"AREA": [1.5, 2.5]}, ["Region 1", "Region 2"], "2 of the 2 features have no name"),
        ({"name": ["a", None, "c"]}, ["a", "Region 2", "c"], "1 of the 3 features have no name"),
    ],
)
def test_names_are_found_and_the_choice_is_said(columns, names, said):
    with pytest.warns(pargrid.PargridWarning, match=said):
        assert name_features(pd.DataFrame(columns)).each == names


@pytest.mark.filterwarnings("error::pargrid.PargridWarning")
def test_given_columns_are_joined_and_equal_names_dissolved():
    features = [square("", n, 0, n + 1, 1) | {"properties": {"STATE": STATE[n], "LGA": LGA[n]}} for n in range(4)]
    by_state = load_regions(collection(*features), "state")
    assert {name: outline.area for name, outline in by_state.items()} == {"Lagos": 2, "Oyo": 2}
    assert (by_state["Oyo"].geom_type, by_state.named_by) == ("Polygon", "STATE")
    assert list(load_regions(collection(*features), ["LGA", "STATE"]))[2:] == ["Iseyin, Oyo", "Epe, Lagos"]
    with pytest.raises(pargrid.InputError, match=r"no column 'WARD'.*STATE, LGA"):
        load_regions(collection(*features), "WARD")
    with pytest.raises(pargrid.InputError, match="your own boundaries"):
        load_regions("states", "LGA")


def test_twins_with_nothing_to_tell_them_apart_are_merged_only_on_request():
    twins = collection(square("a", 3, 5, 4, 6), square("a", 5, 5, 6, 6))
    with pytest.raises(pargrid.InputError, match="name='name'"):
        load_regions(twins)
    assert load_regions(twins, "name")["a"].area == 2
