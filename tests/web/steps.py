"""What a user does on the page, and sees there."""

from sgfmill import sgf_grammar

PASTE = """text => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text", text);
    document.dispatchEvent(new ClipboardEvent("paste", {clipboardData}));
}"""
DROP = """bytes => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([new Uint8Array(bytes)], "game.sgf"));
    document.dispatchEvent(new DragEvent("drop", {dataTransfer}));
}"""


def visit(browser, server):
    page = browser.new_page()
    page.goto(server.url)
    settle(page)
    return page


def settle(page):
    page.wait_for_selector('.app[aria-busy="false"]')


def press(page, *names):
    for name in names:
        page.get_by_role("button", name=name, exact=True).click()
        settle(page)


def moves(page):
    return page.locator(".move").evaluate_all("all => all.map(x => x.childNodes[2].textContent)")


def stones(page):
    """Each stone's colour, by cell."""
    script = "all => all.map(x => [+x.dataset.cell, +x.classList.contains('colour-1')])"
    return dict(page.locator(".stone").evaluate_all(script))


def cell(name, size):
    return (int(name[1:]) - 1) * size + ord(name[0]) - ord("a")


def saved(page):
    with page.expect_download() as download:
        press(page, "Save SGF")
    return download.value.path().read_bytes()


def saved_root(page):
    root = sgf_grammar.parse_sgf_game(saved(page)).sequence[0]
    return {name: value.decode() for name, (value, *_) in root.items()}


def saved_lines(page):
    """The moves of every line in the saved file, the main line first."""

    def lines(tree, before):
        own = [x.decode() for node in tree.sequence for x in node.get("B", node.get("W", []))]
        return [x for child in tree.children for x in lines(child, before + own)] or [before + own]

    return [" ".join(line) for line in lines(sgf_grammar.parse_sgf_game(saved(page)), [])]


def paste(page, text):
    page.evaluate(PASTE, text)
    settle(page)


def choose(page, menu, label):
    page.get_by_label(menu, exact=True).and_(page.locator("select")).select_option(label=label)
    settle(page)


def status(page):
    return page.get_by_role("status").inner_text()


def players(page):
    return page.locator(".player .name").all_inner_texts()


def marked(page, kind):
    return sorted(page.locator(kind).evaluate_all("all => all.map(x => +x.dataset.cell)"))


def reload(page):
    page.reload()
    settle(page)


def play_to_the_end(page):
    """Takes the first free cell each time."""
    while (free := page.locator(".cell.playable")).count():
        free.first.click()
        settle(page)
