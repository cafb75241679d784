"""What exports call their columns and write in their cells, in the languages of many plants."""

import re
import unicodedata
from functools import lru_cache


def fold(text: str) -> str:
    """In lower case and without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))


@lru_cache(maxsize=4096)
def words_of(name: str) -> tuple[str, ...]:
    """ "UnitTitle (no.)" has the words unit, title and no."""
    return tuple(re.findall(r"[^\W\d_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))))


class Words:
    """Words that mark a column's name. `endings` also match at the end of a compound."""

    def __init__(self, words: str, endings: str = "") -> None:
        self._endings = tuple(fold(endings).split())
        self._words = frozenset(fold(words).split())

    def __contains__(self, word: str) -> bool:
        return word in self._words or word.endswith(self._endings)

    def within(self, name: str) -> bool:
        words = words_of(name)
        return any(word in self for word in words) or "".join(words) in self._words

    def name(self, name: str) -> bool:
        """Whether the name says this and nothing else, as "Turbine no." says turbine."""
        words = words_of(name)
        rest = [word for word in words if word not in _FILLERS]
        return "".join(words) in self or (bool(rest) and all(word in self for word in rest))


_FILLERS = Words("id name no nr num number nummer numero title code key nom nombre de of serial")

DATE = Words("fecha data dato dia day tag päivä pvm tarih дата 日期 日付", "date datum")
TIME = Words(
    "ts t dt utc epoch when heure temps horodatage hora tiempo ora tempo tid tijd tijdstip czas "
    "cas aika zaman saat время 时间 時間 時刻 日時 시간",
    "time timestamp stamp zeit zeitstempel zeitpunkt tidspunkt timestring",
)
COUNTER = Words(
    "cycle cycles zyklus ciclo year jahr année año anno ano år step sample frame period tick "
    "second seconds sec minute minutes hour hours day days week month elapsed runtime uptime"
)
START = Words("on start started begin raised detected occurred came in from beginn début realtime")
NOT_THE_START = Words(
    "off end ended stop reset ack acked acknowledged clear cleared out to until ende fin gegangen "
    "quittiert received exported export modified updated monotonic duration dauer"
)
MILLISECONDS = Words("ms msec millis millisec millisecond milliseconds millitm")

UNIT = Words(
    "unit machine turbine wtg wt asset device equipment engine vessel ship host hostname station "
    "plant site line vehicle robot country anlage maschine einheit gerät wea linie unité "
    "équipement éolienne máquina unidad equipo macchina impianto maskin enhet maszyna "
    "агрегат установка 设备 設備 号機"
)
MESSAGE = Words(
    "msg content remark description descr desc libellé texte mensaje descripción texto messaggio "
    "descrizione mensagem descrição melding meddelande bericht omschrijving komunikat opis "
    "zpráva viesti mesaj сообщение описание 消息 描述 内容 メッセージ",
    "message text tekst meldung beschreibung",
)
EVENT = Words(
    "event alarm alarms alert fault error warning ereignis störung fehler alarme événement défaut "
    "alarma evento allarme hendelse larm событие 报警 事件"
)
CODE = Words("codigo codice kod kode msgnumber msgnr errno код 代码", "code")
REMARK = Words("comment comments note notes kommentar bemerkung commentaire template")
NOT_A_MESSAGE = Words(
    "user operator author quality priority severity level class category group area location "
    "duration count limit threshold"
)
TAG = Words(
    "tag tagname point signal variable varname sensor channel parameter item metric indicator "
    "source module field messstelle"
)
VALUE = Words("value val varvalue reading wert messwert valeur valor valore verdi значение")
CONDITION = Words("type condition subcondition state status zustand état estado value active")
TRANSITION = Words("stateafter transition")
TRANSITION_VALUES = Words(
    "raise raised clear cleared came come coming went gone going in out on off set reset active "
    "inactive ack acked acknowledged unack alm alarm rtn return returned normal ok start end "
    "incoming outgoing appeared disappeared kommt geht gekommen gegangen quittiert k g q "
    "apparition disparition acquittement activa inactiva cfn"
)
ANSWER = Words("anomaly changepoint label labels target class failure attack rul truth")
INDEX = Words("index idx row rownum record lineid seq sequence id no nr unnamed")
TOTAL = Words("total totals sum summe gesamt average mean mittelwert moyenne totale итого")

# Physical units, as a regular expression.
MEASURE = (
    r"(?:°\s?[CFK]?|℃|%|‰|(?i:deg\s?[CF]?|rpm|[km]?bar[ag]?|psi[ag]?|[kmh]?pa|[km]?hz|ppm|"
    r"[km]?wh?|[km]?va(?:r|c)?|vdc|m?secs?|seconds?|[mµun]s|microseconds|min|minutes?|hours?|"
    r"hrs?|days?|[kmg]i?b|bytes|kg|[kcmµ]m|k?nm|db|ohms?|amps?|volts?|gpm|[km]v|[km]a)"
    r"|m[²³23]|[AVWCFKNlLsmhgt])(?:/[a-zA-Z]{1,3}[²³23]?)?"
)


def is_known_name(name: str) -> bool:
    kinds = (DATE, TIME, COUNTER, UNIT, MESSAGE, EVENT, CODE, TAG, VALUE)
    words = words_of(name)
    return len(words) <= 3 and words != ("t",) and any(kind.within(name) for kind in kinds)


def is_time_name(name: str) -> bool:
    unsure = ("tag", "data", "day", "dia")  # dates only where their values say so
    return any(word in TIME or (word in DATE and word not in unsure) for word in words_of(name))


def is_unnamed(name: str) -> bool:
    return re.fullmatch(r"column_\d+|Unnamed: \d+|__index_level_\d+__", name) is not None
