import pytest

from agglomeration.processing_provider.framework.log import presentable, without_passwords


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"user='a' password='b \' c' table=d", "user='a'  table=d"),
        ("PG:user=a password=b dbname=c", "PG:user=a  dbname=c"),
        ("MSSQL:UID=a;PWD=b;server=c", "MSSQL:UID=a;;server=c"),
        ("tcp://a:b@c@localhost:8786", "tcp://localhost:8786"),  # pragma: allowlist secret
        ("tcp://localhost:8786 has no password", "tcp://localhost:8786 has no password"),
    ],
)
def test_passwords_are_left_out(text, expected):
    assert without_passwords(text) == expected


def test_a_long_quotation_is_cut_and_the_remedy_stays():
    text = presentable(f"The value “{'word ' * 8000}” is no number. Correct it.")
    assert len(text) < 200
    assert text.startswith("The value “word word")
    assert text.endswith("” is no number. Correct it.")
