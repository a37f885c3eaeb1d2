"""Handing mail to an SMTP server."""

import base64
import smtplib
import ssl
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Self, TypeVar

from alerts.mail.config import MailSettings
from alerts.mail.envelope import one_line
from warehouse.errors import DengueWatchError

Item = TypeVar("Item")


class Undelivered(DengueWatchError):
    """The server did not take a mail. Trying again at once may help if it is `temporary`."""

    def __init__(self, cause: str, temporary: bool = False) -> None:
        super().__init__(cause, temporary)
        self.cause, self.temporary = cause, temporary

    def __str__(self) -> str:
        return self.cause


class Courier:
    """One connection, opened for the first mail and again if it breaks.

    A server that cannot be reached or logged in to is not tried again by the same courier, so
    a long list of readers neither waits out many time-outs nor locks the account.
    """

    def __init__(self, settings: MailSettings, home: Path) -> None:
        self._settings, self._home = settings, home
        self._connection: smtplib.SMTP | None = None
        self._down: Undelivered | None = None
        self.server = f"{settings.host}:{settings.server_port}"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._connection is not None:
            with suppress(OSError):
                self._connection.quit()
        self._drop()

    def connect(self) -> smtplib.SMTP:
        if self._down is not None:
            raise self._down.with_traceback(None)
        if self._connection is None:
            try:
                self._connection = self._open()
            except OSError as error:
                self._down = self._explain(error)
                raise self._down from None
        return self._connection

    def send(self, recipient: str, message: bytes) -> None:
        connection = self.connect()
        try:
            connection.sendmail(self._settings.from_address, [recipient], message)
        except OSError as error:
            answered = isinstance(
                error, smtplib.SMTPResponseException | smtplib.SMTPRecipientsRefused
            )
            if not answered or connection.sock is None:
                self._drop()
            raise self._explain(error) from None

    def _drop(self) -> None:
        if self._connection is not None:
            self._connection.close()
        self._connection = None

    def _open(self) -> smtplib.SMTP:
        settings = self._settings
        where = (settings.host or "", settings.server_port)
        if settings.username and settings.password is None:
            raise Undelivered("mail.username is set, but DENGUEWATCH_MAIL__PASSWORD is not")
        connection = (
            smtplib.SMTP_SSL(*where, timeout=settings.timeout_s, context=self._trust())
            if settings.security == "tls"
            else smtplib.SMTP(*where, timeout=settings.timeout_s)
        )
        try:
            if settings.security == "starttls":
                connection.starttls(context=self._trust())
            connection.ehlo_or_helo_if_needed()
            if settings.username and settings.password:
                _log_in(connection, settings.username, settings.password.get_secret_value())
        except BaseException:
            connection.close()
            raise
        return connection

    def _trust(self) -> ssl.SSLContext:
        context = ssl.create_default_context()
        if self._settings.ca_file:
            path = self._home / self._settings.ca_file
            try:
                context.load_verify_locations(path)
            except OSError as error:
                raise Undelivered(f"mail.ca_file {path} cannot be used: {error}") from None
        return context

    def _explain(self, error: OSError) -> Undelivered:
        temporary = False
        match error:
            case smtplib.SMTPRecipientsRefused():
                code, reply = next(iter(error.recipients.values()))
                cause, temporary = f"refused the address: {code} {_text(reply)}", code < 500
            case smtplib.SMTPAuthenticationError():
                cause = f"refused the login ({error.smtp_code}); check mail.username and password"
                temporary = error.smtp_code < 500
            case smtplib.SMTPResponseException():
                cause = f"answered {error.smtp_code} {_text(error.smtp_error)}"
                temporary = error.smtp_code < 500
            case smtplib.SMTPNotSupportedError():
                cause = f"cannot be used as set ({error}); check mail.security and mail.port"
            case ssl.SSLCertVerificationError():
                cause = (
                    f"has a certificate that is not trusted ({error.verify_message}); check "
                    "mail.host, or name a private authority in mail.ca_file"
                )
            case ssl.SSLError() if error.reason == "WRONG_VERSION_NUMBER":
                cause = "does not speak TLS on this port; check mail.security and mail.port"
            case _:
                cause, temporary = f"cannot be reached or broke off: {error}", True
        return Undelivered(one_line(f"the mail server {self.server} {cause}", 400), temporary)


def deliver_all(
    settings: MailSettings,
    home: Path,
    mails: Iterable[Item],
    attempt: Callable[[Courier, Item], None],
) -> list[tuple[Item, Undelivered]]:
    """Try every mail, then go round again for those that may yet pass. Returns the failures."""
    failed: list[tuple[Item, Undelivered]] = []
    for number in range(1, settings.attempts + 1):
        again = []
        with Courier(settings, home) as courier:
            for mail in mails:
                try:
                    attempt(courier, mail)
                except Undelivered as error:
                    if error.temporary and number < settings.attempts:
                        again.append(mail)
                    else:
                        failed.append((mail, error))
        if not again:
            break
        mails = again
        time.sleep(settings.retry_wait_s * 2 ** (number - 1))
    return failed


def _log_in(connection: smtplib.SMTP, username: str, password: str) -> None:
    if (username + password).isascii():
        connection.login(username, password)
        return
    # smtplib can send ASCII only; PLAIN is defined over UTF-8.
    token = base64.b64encode(f"\0{username}\0{password}".encode()).decode()
    code, reply = connection.docmd("AUTH", f"PLAIN {token}")
    if code != 235:
        raise smtplib.SMTPAuthenticationError(code, reply)


def _text(reply: bytes | str) -> str:
    return reply.decode(errors="replace") if isinstance(reply, bytes) else reply
