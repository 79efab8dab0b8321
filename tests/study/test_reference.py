from tools import reference


def test_the_reference_page_is_current():
    assert reference.PAGE.read_text("utf-8") == reference.page(), "run: python tools/reference.py"
