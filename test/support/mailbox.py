"""Takes mail on a free loopback port. Prints the port, and then each mail as a line of JSON."""

import asyncio
import email
import email.policy
import json

from aiosmtpd.smtp import SMTP


class Printer:
    async def handle_DATA(self, _server, _session, envelope):  # noqa: N802
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        parts = [part for part in message.walk() if not part.is_multipart()]
        mail = {
            "to": envelope.rcpt_tos,
            "subject": message["subject"],
            "types": [part.get_content_type() for part in parts],
            "text": "".join(part.get_content() for part in parts).replace("\r\n", "\n"),
        }
        print(json.dumps(mail), flush=True)
        return "250 OK"


async def main():
    server = await asyncio.get_running_loop().create_server(
        lambda: SMTP(Printer(), hostname="localhost"), "127.0.0.1", 0
    )
    print(server.sockets[0].getsockname()[1], flush=True)
    await server.serve_forever()


asyncio.run(main())
