import pytest
from hypothesis import given
from hypothesis import strategies as st

from stockbook.errors import StockbookError
from stockbook.inputs.tables import Column, read_table
from stockbook.stocks.published import data_fingerprint
from stockbook.stocks.stock import load_stock

COLUMNS = [Column("year", "year"), Column("catch", "non-negative")]
SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "Windows line ends": lambda text: text.replace("\n", "\r\n").encode(),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "spaces and capitals": lambda text: text.replace("year", " YEAR").replace(",", " , ").encode(),
    "title and empty rows": lambda text: f"Table 3, by year\n,,\n{text}\n,,\n".encode(),
    "unsorted": lambda text: "\n".join([(rows := text.split())[0], *rows[:0:-1]]).encode(),
}


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_reads_the_same_however_it_was_saved(folder, form):
    clean = data_fingerprint(load_stock(folder))
    for path in folder.glob("*.csv"):
        path.write_bytes(SAVED_AS[form](path.read_text()))
    assert data_fingerprint(load_stock(folder)) == clean


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("catch", "1984,52.018,0.12\n", "", "no catch between 1983 and 1985"),
        ("catch", "1984,", "1983,", "lines 3 and 4: 1983 is given more than once"),
        ("catch", "52.018", "-52", "line 4, column catch: -52 is negative"),
        ("catch", "52.018", "5z", "line 4, column catch: '5z' is not a number"),
        ("catch", "52.018", "", "line 4, column catch: a value is missing"),
        ("catch", "52.018", "52,018", "line 4: more values than the header"),
        ("catch", "1984,", "1984.5,", "line 4, column year: '1984.5' is not a year"),
        ("catch", ",cv", ",error", "no cv column"),
        ("catch", "year,", "season,", "no header row names the columns year, catch"),
        ("index", "3.73", "0", "line 4, column value: 0 has no logarithm"),
        ("index", "3.73,0.033", "3.73,", "line 4, column log_se: a value is missing"),
        ("index", "1984,creel", "1984,Creel", "lines 2 and 4: the series 'creel' and 'Creel' look"),
        ("index", "1982,", "1970,", "line 2: 1970 is outside the catch years"),
        ("index", "1982,creel,3.22", "1982,other,", "series 'other' has no values"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_place(folder, name, old, new, message):
    edit(folder / f"{name}.csv", old, new)
    with pytest.raises(StockbookError, match=f"{name}.csv.*{message}"):
        load_stock(folder)


def test_a_blank_index_value_is_a_gap(folder):
    edit(folder / "index.csv", "3.73,0.033", "NA,")
    index = load_stock(folder).index
    assert len(index) == 35
    assert index.attrs["notes"] == ["Blank values are gaps, in 1984."]


def test_an_ambiguous_mark_is_refused_until_it_is_named(tmp_path):
    path = tmp_path / "catch.csv"
    path.write_text("year;catch\n2000;1,234\n2001;12\n")
    with pytest.raises(StockbookError, match=r"line 2.*decimal"):
        read_table(path, COLUMNS)
    assert read_table(path, COLUMNS, decimal=",").catch.tolist() == [1.234, 12]
    assert read_table(path, COLUMNS, decimal=".").catch.tolist() == [1234, 12]


def test_a_code_page_is_refused_until_it_is_named(folder):
    path = folder / "index.csv"
    path.write_bytes(path.read_text().replace("creel", "caña").encode("cp1252"))
    with pytest.raises(StockbookError, match="line 2: not utf-8"):
        load_stock(folder)
    assert set(load_stock(folder, {"index.encoding": "cp1252"}).index.series) == {"caña"}


@given(
    st.lists(st.integers(0, 10**12), min_size=1, max_size=5), st.sampled_from([",.", ".,", " ,"])
)
def test_grouped_numbers_survive_a_round_trip(tmp_path_factory, hundredths, marks):
    path = tmp_path_factory.getbasetemp() / "grouped.csv"
    written = [f"{n / 100:,.2f}".translate(str.maketrans(",.", marks)) for n in hundredths]
    path.write_text("year;catch\n" + "".join(f"2000;{number}\n" for number in written))
    assert read_table(path, COLUMNS).catch.tolist() == [n / 100 for n in hundredths]
