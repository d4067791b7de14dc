from plotly.graph_objects import Figure, Scatter

from supervisor.console.reports.page import Page, label

NAME = '</script><b onclick="x">a & b</b>'


def test_a_users_text_stays_text(page, tmp_path):
    report = Page(NAME)
    report.table([NAME, "gain"], [[NAME, 1.23456]])
    report.figure(Figure(Scatter(y=[1, 2]), {"title": label(NAME)}))
    report.write(tmp_path / "report.html")
    page.goto((tmp_path / "report.html").as_uri())
    assert page.locator(".gtitle").text_content() == page.locator("h1").text_content() == NAME
    assert page.locator("td").all_text_contents() == [NAME, "1.235"]
