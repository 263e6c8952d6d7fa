import pytest

from seatalloc.config import Settings, load_settings
from seatalloc.errors import InputError


def load(folder, text, encoding="utf-8"):
    (folder / "seatalloc.toml").write_bytes(text.encode(encoding))
    return load_settings(folder)


def test_no_file_means_the_defaults(tmp_path):
    assert load_settings(tmp_path) == Settings()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_as_windows_saves_it(tmp_path, encoding):
    text = "# Tromsø\r\nhorizon_days = 90\r\n[policy]\r\ndenied_cost = 200\r\n"
    settings = load(tmp_path, text, encoding)
    assert (settings.horizon_days, settings.policy.denied_cost) == (90, 200)


def test_an_input_takes_from_the_top_what_it_does_not_set(tmp_path):
    settings = load(tmp_path, 'decimal = ","\nencoding = "cp1250"\n[fares]\ndecimal = "."')
    fares, bookings = settings.input_file("fares"), settings.input_file("bookings")
    assert (fares.decimal, fares.encoding, bookings.decimal) == (".", "cp1250", ",")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('timezone = "UTC"', 'timezone is not a setting. Did you mean "time_zone"?'),
        ("[polcy]", 'polcy is not a setting. Did you mean "policy"?'),
        ("denied_cost = 200", "denied_cost is not a setting. It belongs under [policy]."),
        ("denied_costs = 200", 'Did you mean "policy.denied_cost"?'),
        ("[policy]\nhorizon_days = 9", "It belongs above the first [table]."),
        ('[bookings]\nservice = "Flight"', "Columns are mapped under [bookings.columns]."),
        ('[fares.columns]\nfare_clas = "x"', 'key "fare_clas". Did you mean "fare_class"?'),
        ('[bookings.values]\nQ = "M"', 'bookings.values.Q is "M": make it a table'),
        ("horizon_days = 5000", "is 5000, but it must be less than or equal to 1100."),
        ('horizon_days = "90"', 'horizon_days is "90": give a whole number, without quotes.'),
        ("[policy]\ndenied_cost = true", "policy.denied_cost is true: give a number"),
        ("[policy]\ndenied_cost = nan", "must be a finite number"),
        ('[policy]\nlive_model = "best"', "must be 'emsr_b', 'nested'"),
        ('time_zone = "new york"', 'an IANA zone, such as "America/New_York"'),
        ('time_zone = "localtime"', 'such as "Europe/Oslo"'),
        ('time_zone = "../etc"', "an IANA zone"),
        ('date_format = "DD/MM/YYYY"', 'strptime codes: "%d/%m/%Y"'),
        ('date_format = "%d/%M/%Y"', "strptime codes"),
        ('encoding = "ansi-ish"', 'such as "cp1252"'),
        ('fares.delimiter = "tab"', "give one punctuation mark"),
        ("bookings.path = 3", "bookings.path is 3: give text in quotes."),
        ('bookings.path = "C:\\data\\b.csv"', "forward slashes"),
        ("\ntime_zone = Europe/Oslo", "line 2, column 13).\n  time_zone = Europe/Oslo\n"),
        ("[policy]\n[policy]", "each [table] once"),
    ],
)
def test_a_mistake_is_named_with_its_cure(tmp_path, text, message):
    with pytest.raises(InputError) as caught:
        load(tmp_path, text)
    assert str(caught.value).startswith(f"{tmp_path / 'seatalloc.toml'}: ")
    assert message in str(caught.value)


def test_all_mistakes_are_told_at_once(tmp_path):
    with pytest.raises(InputError) as caught:
        load(tmp_path, "colour = 1\nhorizon_days = -1\n[run]\nworkers = 0")
    assert len(str(caught.value).splitlines()) == 3


def test_a_code_page_is_refused_with_its_line(tmp_path):
    with pytest.raises(InputError, match="line 2: the text is not UTF-8"):
        load(tmp_path, "\n# Tromsø", "cp1252")
