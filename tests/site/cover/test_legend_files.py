import pytest

from gisrisk.errors import InputError
from gisrisk.site.cover.legend import builtin_classes
from gisrisk.site.cover.legend_files import builtin_legend, read_legend
from tests.maps import said


def legend_of(tmp_path, text):
    (tmp_path / "legend.csv").write_text(text, "utf-8")
    return read_legend(tmp_path / "legend.csv")


def entry(legend, code):
    (row,) = legend.find([code])
    assert row >= 0
    return legend.classes.iloc[row]


def test_the_classes_of_the_paper():
    classes = builtin_classes().set_index("name")
    assert classes.loc["scree", "rg70":"dbh_sd_cm"].tolist() == [0.1, 0.2, 0.35, 0.38, 400, 5, 2]
    assert classes.loc["forest", "rg70":"dbh_sd_cm"].tolist() == [0.05, 0.15, 0.25, 0.33, 1500, 20, 10]
    assert classes.index[classes["xi_max"] == 400].tolist() == ["old_forest", "young_forest", "forest"]
    assert classes.notna().all(axis=None)


def test_both_numberings_of_corine_agree(warned):
    legend = builtin_legend("corine")
    codes = sorted(code for code in legend.rows if len(code) == 3)
    assert legend.find(codes).tolist() == legend.find(range(1, 45)).tolist()
    assert not warned


def test_classes_variants_and_new_classes(tmp_path):
    legend = legend_of(
        tmp_path,
        "Code;Class;stems_per_ha;dbh_cm;rg70;rg20;rg10;rn\n"
        "1;Scree;;;;;;\n2;forest;600;30;;;;\nBlockhalde;;;;0,5;1;2;0,43\nvineyard;;;;;;;0,3\n",
    )
    assert entry(legend, 1.0)["rg10"] == 0.35
    assert entry(legend, 2)[["name", "stems_per_ha", "dbh_sd_cm", "rn"]].tolist() == ["forest", 600, 15, 0.33]
    assert entry(legend, "blockhalde")[["name", "rn", "stems_per_ha"]].tolist() == ["blockhalde", 0.43, 0]
    assert entry(legend, "vineyard")[["rn", "rg10"]].tolist() == [0.3, 0.1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("code,class\n1,forrest", "line 2.*Did you mean 'forest'"),
        ("code,class\n1,forest\n1.0,scree", "line 3.*another meaning"),
        ("code,class\n,forest", "code has no value"),
        ("code,class,rn\n1,forest,33", "rn is 33"),
        ("code,class,stems_per_ha\n1,grassland,300", "dbh_cm"),
        ("code,rn\n1,0.3", "give rg70, rg20, rg10 and rn"),
    ],
)
def test_a_flawed_legend_names_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        legend_of(tmp_path, text)


def test_a_misspelt_parameter_is_not_passed_over(tmp_path, warned):
    legend_of(tmp_path, "code,class,stems_ha\n1,forest,300")
    assert said(warned, "Did you mean 'stems_per_ha'")
