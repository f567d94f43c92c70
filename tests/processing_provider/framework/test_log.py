import pytest

from agglomeration.processing_provider.framework.log import without_passwords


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
