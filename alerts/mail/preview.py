"""A mail as one page that a browser can open."""

import base64
from email import message_from_bytes, policy


def standalone_html(data: bytes) -> str:
    """The HTML part, with each inline picture in place of its reference."""
    html, pictures = "", {}
    for part in message_from_bytes(data, policy=policy.default).walk():
        if part.get_content_type() == "text/html":
            html = part.get_content()
        elif part.get_content_type() == "image/png":
            pictures[part["Content-ID"].strip("<>")] = base64.b64encode(part.get_content()).decode()
    for content_id, picture in pictures.items():
        html = html.replace(f"cid:{content_id}", f"data:image/png;base64,{picture}")
    return html
