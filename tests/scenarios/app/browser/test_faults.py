"""The watch that every other test's page is under."""


def test_the_watch_on_a_page_notices_errors_and_other_hosts(open_tab, app, faults):
    address, log, _ = app
    page = open_tab((address, log))
    # The test's own server, under a name that the page was not opened with.
    elsewhere = f"{address.replace('127.0.0.1', 'localhost')}/readyz"
    with page.expect_event("pageerror"):
        page.evaluate("url => fetch(url, {mode: 'no-cors'}).then(() => {})", elsewhere)
        page.evaluate("setTimeout(() => { throw new Error('broken') })")
    assert faults == [f"request to {elsewhere}", "broken"]
    faults.clear()
