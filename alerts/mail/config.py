"""The [mail] settings."""

import re
from email.utils import parseaddr
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SecretStr,
    model_validator,
)

AlertLevel = Literal["watch", "warning", "outbreak"]
PORTS = {"starttls": 587, "tls": 465, "none": 25}
LOOPBACK = ("localhost", "127.0.0.1", "::1")
PLACEHOLDER_SENDER = "denguewatch@denguewatch.invalid"

_WORD, _LABEL = r"[a-z0-9!#$%&'*+/=?^_`{|}~-]+", r"[a-z0-9](?:[a-z0-9-]*[a-z0-9])?"
_ADDRESS = re.compile(rf"{_WORD}(?:\.{_WORD})*@(?:{_LABEL}(?:\.{_LABEL})+|localhost)")


def plain_address(text: str) -> str:
    """One bare address in lower case, so that a person is one recipient however it is typed."""
    address = text.strip().lower().removeprefix("mailto:")
    if len(address) > 254 or "=?" in address or not _ADDRESS.fullmatch(address):
        raise ValueError(f"{text!r} is not one e-mail address")
    return address


def _with_display_name(text: str) -> str:
    plain_address(parseaddr(text)[1] or text)
    return text


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


Address = Annotated[str, AfterValidator(plain_address)]


class Subscription(BaseModel):
    model_config = ConfigDict(extra="forbid")

    email: Address = Field(description="Where the mail goes")
    name: str = Field("", description="The reader's name")
    areas: Annotated[list[str], BeforeValidator(_listed)] = Field(
        min_length=1, description="Names or codes of areas, provinces or regions, or Philippines"
    )
    min_level: AlertLevel | None = Field(None, description="mail.min_level if not set")
    digest: bool | None = Field(None, description="mail.digest if not set")


class MailSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    host: str | None = Field(None, description="SMTP server. Without one, mail goes to outbox/")
    port: int | None = Field(None, ge=1, le=65535, description="587, 465 or 25, by security")
    security: Literal["starttls", "tls", "none"] = Field("starttls", description="Encryption")
    ca_file: Path | None = Field(None, description="PEM file of a private authority to trust")
    username: str | None = Field(None, description="Login, if the server wants one")
    password: SecretStr | None = Field(None, description="Give it as DENGUEWATCH_MAIL__PASSWORD")
    sender: Annotated[str, AfterValidator(_with_display_name)] | None = Field(
        None, description="The From address, with or without a name; the login if that is one"
    )
    reply_to: Address | None = Field(None, description="Where replies go, if not to the sender")
    site_url: str | None = Field(
        None, pattern=r"^https?://\S+$", description="Where the site is served, for links"
    )
    subscribers: list[Subscription] = Field([], description="Readers, beside those in the file")
    subscribers_file: Path | None = Field(
        None, description="CSV or workbook of readers: subscribers.csv in the home, if it is there"
    )
    min_level: AlertLevel = Field("warning", description="The lowest level that readers hear of")
    digest: bool = Field(False, description="Mail every week, even when nothing has changed")
    engineers: Annotated[list[Address], BeforeValidator(_listed)] = Field(
        [], description="Who hears of a failed or late run"
    )
    attempts: int = Field(3, ge=1, le=10, description="Tries for a mail in one run")
    retry_wait_s: float = Field(5, ge=0, description="Wait before the second try; then doubled")
    timeout_s: float = Field(30, gt=0, description="Longest wait for the server to answer")

    @property
    def server_port(self) -> int:
        return self.port or PORTS[self.security]

    @property
    def from_address(self) -> str:
        address = parseaddr(self.sender or self.username or "")[1].lower()
        return address if _ADDRESS.fullmatch(address) else PLACEHOLDER_SENDER

    @model_validator(mode="after")
    def _keeps_the_password_private(self) -> Self:
        in_clear = self.security == "none" and self.host not in (None, *LOOPBACK)
        if self.username and in_clear:
            raise ValueError("a login is not sent unencrypted: set security to starttls or tls")
        return self
