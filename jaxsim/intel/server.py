"""One chat completion from an OpenAI-compatible server, in the dialect that it accepts."""

import ipaddress
import os
import re
import ssl
from typing import Any
from urllib.parse import urlsplit

from pydantic import BaseModel, ValidationError

from jaxsim.errors import InputError, printable, quoted

Messages = list[dict[str, str]]

# Ollama cuts a long prompt to its context, or to half of it, and reports only what is left.
_CONTEXT_STEP, _CONTEXT_SLACK = 512, 4  # tokens: contexts are round, and some keep a few more
_MOST_CHARACTERS = 5.5  # to a token; prose with a schema has about 4
_FEWEST_TOKENS = 200  # a lower count is a placeholder, since every task alone is longer
_PADDING = "Read all of the material before you answer. "
_NO_ROOM = (
    "the request does not fit the server's context. Raise OLLAMA_CONTEXT_LENGTH for Ollama, "
    "--ctx-size for llama.cpp, or --max-model-len for vLLM"
)
_TOO_LONG = re.compile(
    r"context[ _](length|size|window)|prompt is too long|maximum model length", re.IGNORECASE
)
_FILTERED = re.compile(r'"code"\s*:\s*"content_filter"')
_FORMAT = re.compile(r"response_format|json_schema|json_object")
_MALFORMED = re.compile(r"does not match the expected .{0,80}format")  # llama.cpp, of one reply
_OF_THE_REPLY = re.compile(r"max_(completion_)?tokens|in the completion|output tokens")
MOST_TOKENS, _LEAST_TOKENS = 8192, 1024  # of a reply, so that a model that loops is stopped
_FIXES = {
    400: "Check that it serves chat completions for this model",
    401: "Put its key in {}",
    403: "Check the key in {}",
    404: "Check --llm-model, and that --llm-url ends as its docs say, often in /v1",
    429: "Wait for its rate limit to pass",
}


class NoAnswerError(Exception):
    """The server works, but gave nothing usable for this one request."""


class CutOffError(NoAnswerError):
    """The request or its reply was too long, so a smaller request may work."""


class _Message(BaseModel):
    content: str | None = None
    refusal: str | None = None


class _Choice(BaseModel):
    message: _Message
    finish_reason: str | None = None


class _Usage(BaseModel):
    prompt_tokens: int | None = None


class _Completion(BaseModel):
    choices: list[_Choice] = []
    usage: _Usage | None = None

    @property
    def prompt_tokens(self) -> int:
        return (self.usage and self.usage.prompt_tokens) or 0


def _checked_host(url: str) -> str:
    try:
        parts = urlsplit(url)
        sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        sound = False
    if not sound or not url.isprintable():
        raise InputError("--llm-url: give an address such as http://localhost:11434/v1.")
    if parts.username or parts.query:
        raise InputError("--llm-url must hold no key or query. Put the key in the environment.")
    return str(parts.hostname)


def is_local(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host.rstrip(".").rpartition(".")[2] == "localhost"
    address = getattr(address, "ipv4_mapped", None) or address
    return address.is_loopback or address.is_unspecified


def _formats(name: str, schema: dict[str, Any]) -> list[dict[str, Any] | None]:
    """Ways to ask for JSON, the strictest first. The second is llama-cpp-python's."""
    return [
        {"type": "json_schema", "json_schema": {"name": name, "strict": True, "schema": schema}},
        {"type": "json_object", "schema": schema},
        {"type": "json_object"},
        None,
    ]


def _may_be_cut(messages: Messages, tokens: int) -> bool:
    is_round = (tokens + _CONTEXT_SLACK) % _CONTEXT_STEP <= 2 * _CONTEXT_SLACK
    is_short = sum(len(m["content"]) for m in messages) > tokens * _MOST_CHARACTERS
    return tokens >= _FEWEST_TOKENS and (is_round or is_short)


def _no_retry_of_a_refused_format(response: Any) -> None:
    """llama-cpp-python refuses a format with status 500, which would be sent again and again."""
    said = response.read().decode(errors="replace") if response.status_code >= 500 else ""
    if _FORMAT.search(said) or _MALFORMED.search(said):
        response.headers["x-should-retry"] = "false"


class Server:
    def __init__(self, url: str, model: str, key_variable: str, timeout: float, retries: int):
        local = is_local(_checked_host(url))
        self.url, self.model, self._variable = url, model, key_variable
        self._key = os.environ.get(key_variable, "").strip()
        self._format, self._takes_temperature = 0, True  # until it says otherwise
        self._limit, self._tokens = "max_tokens", MOST_TOKENS
        if not (self._key.isascii() and self._key.isprintable()):
            raise InputError(f"{key_variable} holds characters that no key has.")
        try:
            import openai
        except ImportError as error:
            raise InputError(
                "--llm-url needs the extra: install mitigation-jaxsim[llm]."
            ) from error
        direct: dict[str, Any] = {"trust_env": False, "verify": ssl.create_default_context()}
        # The package itself waits and tries again after rate limits, time-outs and server errors.
        self._api = openai.OpenAI(
            base_url=url,
            api_key=self._key or "none",
            timeout=timeout,
            max_retries=retries,
            http_client=openai.DefaultHttpxClient(
                follow_redirects=False,
                event_hooks={"response": [_no_retry_of_a_refused_format]},
                **(direct if local else {}),  # what is meant for this machine sees no proxy
            ),
        )

    def _hidden(self, text: str) -> str:
        """A server may echo the key. A short one is a placeholder, and may be a common word."""
        return text.replace(self._key, "[key]") if len(self._key) >= 8 else text

    def _failure(self, cause: str) -> InputError:
        return InputError(f"{self.url}: {cause}. Finished calls are cached, so a rerun goes on.")

    def _adapt(self, status: int, said: str, formats: int) -> None:
        """Leave out of later requests what the server refused, or else raise."""
        if status in (400, 413, 422, 500, 501):
            if _FILTERED.search(said):
                raise NoAnswerError("the model refused (its content filter)")
            if _MALFORMED.search(said):
                raise NoAnswerError("the model's reply was malformed")
            if (
                "max_completion_tokens" in said
                and "support" in said
                and self._limit == "max_tokens"
            ):
                self._limit = "max_completion_tokens"
                return
            if _OF_THE_REPLY.search(said) and self._tokens > _LEAST_TOKENS:
                self._tokens //= 2
                return
            if status == 413 or _TOO_LONG.search(said):
                raise CutOffError(_NO_ROOM)
            if _FORMAT.search(said) and self._format + 1 < formats:
                self._format += 1
                return
            if "temperature" in said and self._takes_temperature:
                self._takes_temperature = False
                return
        fix = _FIXES.get(status, "Check the server").format(self._variable)
        raise self._failure(f"it answered {status}, {quoted(self._hidden(said), 200)}. {fix}")

    def _send(self, messages: Messages, formats: list[dict[str, Any] | None]) -> _Completion:
        import openai

        while True:
            request: dict[str, Any] = {"model": self.model, "messages": messages}
            request[self._limit] = self._tokens
            if wanted := formats[self._format]:
                request["response_format"] = wanted
            if self._takes_temperature:
                request["temperature"] = 0
            try:
                text = self._api.chat.completions.with_raw_response.create(**request).text
                return _Completion.model_validate_json(self._hidden(text))
            except ValidationError:
                return _Completion()
            except openai.APITimeoutError:
                raise self._failure("it did not answer in time. Raise --llm-timeout") from None
            except openai.APIConnectionError:
                raise self._failure("cannot reach it. Check --llm-url") from None
            except openai.APIStatusError as error:
                status, said = error.status_code, error.response.text
            self._adapt(status, said, len(formats))

    def reply(self, task: str, material: str, name: str, schema: dict[str, Any]) -> str:
        """The model's text, which is empty if the server sent no completion."""
        formats = _formats(name, schema)
        messages = [{"role": "system", "content": task}, {"role": "user", "content": material}]
        completion = self._send(messages, formats)
        if _may_be_cut(messages, tokens := completion.prompt_tokens):
            # Only a server that cuts counts a longer prompt as no longer.
            padded = [{"role": "system", "content": _PADDING + task}, messages[1]]
            if (completion := self._send(padded, formats)).prompt_tokens == tokens:
                raise CutOffError(f"it was cut to {tokens:,} tokens, so {_NO_ROOM}")
        if not completion.choices:
            return ""
        choice = completion.choices[0]
        if choice.message.refusal or choice.finish_reason == "content_filter":
            said = printable(choice.message.refusal or "its content filter")[:200]
            raise NoAnswerError(f"the model refused ({said})")
        if choice.finish_reason == "length":
            raise CutOffError(
                "the reply was cut off. Raise the server's context or its reply limit"
            )
        return choice.message.content or ""
