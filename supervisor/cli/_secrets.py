"""The only place where a secret is read. Settings hold where it is kept, so nothing that is stored or shown has it."""

import codecs
import os
from pathlib import Path

from supervisor.application.connections import InfluxDb, SecretSource
from supervisor.errors import Fault, InputError, Key

PASSWORD = SecretSource(env="APC_OPCUA_PASSWORD")
_TOKEN = SecretSource(env="APC_INFLUXDB_TOKEN")
_LONGEST_SECRET = 10_000  # bytes


def influx_token(settings: InfluxDb) -> str | None:
    wanted = settings.token or os.environ.get(str(_TOKEN.env))
    return reveal(settings.token or _TOKEN, ("influxdb", "token")) if wanted else None


def reveal(secret: SecretSource, key: Key = ()) -> str:
    """One line, without the white space around it. No error quotes any of it."""

    def refusal(message: str) -> InputError:
        return InputError([Fault(key, message)])

    file = secret.file
    if secret.credential:
        if "CREDENTIALS_DIRECTORY" not in os.environ:
            remedy = "give the unit LoadCredential=, or outside systemd set CREDENTIALS_DIRECTORY"
            raise refusal(f"the credential {secret.credential} was not passed; {remedy}")
        file = Path(os.environ["CREDENTIALS_DIRECTORY"], secret.credential)
    source = str(file) if file else f"the environment variable {secret.env}"
    try:
        text = (_text_of(file) if file else os.environ[str(secret.env)]).strip()
    except KeyError:
        raise refusal(f"{source} is not set") from None
    except OSError as error:
        raise refusal(f"cannot read {source}: {error.strerror}") from None
    except UnicodeError:
        raise refusal(f"{source} is not UTF-8 or UTF-16 text; save it as UTF-8") from None
    if not text or len(text) >= _LONGEST_SECRET or not text.replace("\xa0", " ").isprintable():
        raise refusal(f"{source} must hold the secret on one line, and nothing else")
    return text


def _text_of(file: Path) -> str:
    with file.open("rb") as stream:
        content = stream.read(4 * _LONGEST_SECRET)
    return content.decode("utf-16" if content[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
