"""What a user does in the browser, for the tests that drive one."""

_DROP = """(target, files) => { const dataTransfer = new DataTransfer();
    for (const name in files) dataTransfer.items.add(new File([files[name]], name));
    target.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true })); }"""


def press(page, name):
    with page.expect_navigation():
        page.get_by_role("button", name=name).first.click()


def go(page, step):
    """By the links at the top, which take along what was typed."""
    with page.expect_navigation():
        page.locator(f"nav [data-step={step}]").click()


def choose(page, field, value):
    with page.expect_navigation():
        page.locator(f"[name={field}]").select_option(value)


def upload(page, field, name, text):
    file = {"name": name, "mimeType": "text/plain", "buffer": text.encode()}
    with page.expect_navigation():
        page.locator(f"[name={field}]").first.set_input_files(file)


def drop(page, selector, files):
    page.locator(selector).evaluate(_DROP, files)


def file_of(page, name):
    return page.request.get(f"{page.url.rpartition('/')[0]}/files/{name}").json()


def scores(practices, **columns):
    """A sheet in which each column gives all the practices one score."""
    cells = ",".join(map(str, columns.values()))
    return "\n".join([",".join(["Subcategory", *columns]), *(f"{p},{cells}" for p in practices)])
