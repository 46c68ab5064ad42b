"""Two ways to use the page by its links and forms: in a browser, and far quicker without one."""

from html.parser import HTMLParser

from tests.web import browsing


class BrowserVisitor:
    def __init__(self, page):
        self.page = page

    def __getattr__(self, action):
        return lambda *args: getattr(browsing, action)(self.page, *args)

    @property
    def url(self):
        return self.page.url

    @property
    def error(self):
        return self.page.locator("#error").text_content()

    def open(self, url):
        self.page.goto(url)

    def unfold(self, summary):
        self.page.get_by_text(summary).click()

    def follow(self, text):
        with self.page.expect_navigation():
            self.page.get_by_role("link", name=text).click()

    def fill(self, name, value):
        field = self.page.locator(f"[name='{name}']")
        if name == "answer":
            field.nth(int(value)).check()
        elif isinstance(value, bool):
            field.set_checked(value)
        elif field.evaluate("field => field.tagName") == "SELECT":
            field.select_option(value)
        else:
            field.fill(value)


class _Page(HTMLParser):
    """Its forms, with the values that a browser would send, and the text of what can be clicked."""

    def __init__(self, html):
        super().__init__()
        self.forms, self.elements, self.reading, self.select = [], [], None, None
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        element = dict(attrs) | {"tag": tag, "text": ""}
        if tag == "form":
            self.forms.append({"action": element["action"], "fields": {}})
        elif tag in ("a", "button") or element.get("id") == "error":
            self.reading = element | {"form": self.forms and self.forms[-1]}
            self.elements.append(self.reading)
        elif tag == "select":
            self.select = element["name"]
        elif tag == "option" and self.select:
            if "selected" in element or self.select not in self.forms[-1]["fields"]:
                self.forms[-1]["fields"][self.select] = element["value"]
        elif tag == "input" and "name" in element:
            is_off = (
                element.get("type") in ("checkbox", "radio", "file") and "checked" not in element
            )
            self.forms[-1]["fields"][element["name"]] = None if is_off else element.get("value", "")

    def handle_endtag(self, tag):
        self.select = None if tag == "select" else self.select
        self.reading = None if self.reading and tag == self.reading["tag"] else self.reading

    def handle_data(self, data):
        if self.reading:
            self.reading["text"] += data


class FormVisitor:
    """Sends each form as the page drew it, as a browser without the script would."""

    def __init__(self, client):
        self.client = client
        self.open("new/start")

    def _arrive(self, reply):
        self.url, self.page = reply.raise_for_status().url, _Page(reply.text)
        self.error = next(e["text"] for e in self.page.elements if e.get("id") == "error")

    def _form_with(self, name):
        return next(form for form in self.page.forms if name in form["fields"])

    def _element(self, tag, text):
        return next(e for e in self.page.elements if e["tag"] == tag and text in e["text"])

    def _send(self, form, files=None):
        data = {name: value for name, value in form["fields"].items() if value is not None}
        self._arrive(self.client.post(self.url.join(form["action"]), data=data, files=files))

    def open(self, url):
        self._arrive(self.client.get(url))

    def go(self, step):
        self.open(self.url.join(step))

    def unfold(self, summary):
        """Folded fields are sent all the same."""

    def follow(self, text):
        self.open(self.url.join(self._element("a", text)["href"]))

    def fill(self, name, value):
        self._form_with(name)["fields"][name] = {True: "1", False: None}.get(value, value)

    def choose(self, name, value):
        self.fill(name, value)
        self._send(self._form_with(name))

    def press(self, text):
        button = self._element("button", text)
        if "name" in button:
            button["form"]["fields"][button["name"]] = button["value"]
        self._send(button["form"])

    def upload(self, field, name, text):
        self._send(self._form_with(field), {field: (name, text.encode())})

    def file_of(self, name):
        return self.client.get(self.url.join(f"files/{name}")).json()
