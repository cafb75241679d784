"""What exports call their columns and write in their cells, in the languages of many plants."""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache, lru_cache

UNSPACED = r"[\u3040-\u30ff\u3400-\u9fff\uac00-\ud7a3]"  # the letters of East Asian scripts


def fold(text: str) -> str:
    """In lower case and without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))


@lru_cache(maxsize=4096)
def words_of(name: str) -> tuple[str, ...]:
    """ "UnitTitle (no.)" has the words unit, title and no."""
    spaced = fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    if not spaced.isascii():
        spaced = _known_unspaced().sub(r" \g<0> ", spaced)
    return tuple(re.findall(r"[^\W\d_]+", spaced))


@cache
def _known_unspaced() -> re.Pattern[str]:
    """Chinese, Japanese and Korean names have no blanks, so they are cut at the words we know."""
    lists = [words for words in globals().values() if isinstance(words, Words)]
    known = {word for words in lists for word in words if re.match(UNSPACED, word)}
    return re.compile("|".join(sorted(known, key=lambda word: (-len(word), word))))


class Words:
    """Words that mark a column's name. `endings` also match at the end of a compound."""

    def __init__(self, words: str, endings: str = "") -> None:
        self._endings = tuple(fold(endings).split())
        self._words = frozenset(fold(words).split())

    def __contains__(self, word: str) -> bool:
        return word in self._words or word.endswith(self._endings)

    def __iter__(self) -> Iterator[str]:
        return iter(self._words)

    def within(self, name: str) -> bool:
        words = words_of(name)
        return any(word in self for word in words) or "".join(words) in self._words

    def name(self, name: str) -> bool:
        """Whether the name says this and nothing else, as "Turbine no." says turbine."""
        words = words_of(name)
        rest = [word for word in words if word not in _FILLERS]
        return "".join(words) in self or (bool(rest) and all(word in self for word in rest))


_FILLERS = Words(
    "id name no nr num number nummer numero title code key nom nombre de of serial "
    "编号 編號 名称 名稱 番号 번호"
)

DATE = Words("fecha data dato dia day tag päivä pvm tarih дата 日期 日付 날짜", "date datum")
TIME = Words(
    "ts t dt utc epoch when heure temps horodatage hora tiempo ora tempo tid tijd tijdstip czas "
    "cas aika zaman saat время 时间 时刻 時間 時刻 日時 시간 시각 일시",
    "time timestamp stamp zeit zeitstempel zeitpunkt tidspunkt timestring",
)
COUNTER = Words(
    "cycle cycles zyklus ciclo year jahr année año anno ano år step sample frame period tick "
    "second seconds sec minute minutes hour hours day days week month elapsed runtime uptime"
)
START = Words(
    "on start started begin raised detected occurred came in from beginn début realtime "
    "开始 開始 发生 發生 発生 발생"
)
NOT_THE_START = Words(
    "off end ended stop reset ack acked acknowledged clear cleared out to until ende fin gegangen "
    "quittiert received exported export modified updated monotonic duration dauer "
    "结束 結束 恢复 恢復 解除 消除 終了 復旧 復帰 确认 確認 持续 持續 継続 时长 해제 종료 복구 확인"
)
MILLISECONDS = Words("ms msec millis millisec millisecond milliseconds millitm")

UNIT = Words(
    "unit machine turbine wtg wt asset device equipment engine vessel ship host hostname station "
    "plant site line vehicle robot country anlage maschine einheit gerät wea linie unité "
    "équipement éolienne máquina unidad equipo macchina impianto maskin enhet maszyna "
    "агрегат установка 设备 設備 号機 机组 机台 機台 装置 설비 장비 sn serial serialnumber serialno"
)
MESSAGE = Words(
    "msg content remark description descr desc libellé texte mensaje descripción texto messaggio "
    "descrizione mensagem descrição melding meddelande bericht omschrijving komunikat opis "
    "zpráva viesti mesaj сообщение описание 消息 描述 内容 內容 信息 訊息 メッセージ 메시지 내용",
    "message text tekst meldung beschreibung",
)
EVENT = Words(
    "event alarm alarms alert fault error warning ereignis störung fehler alarme événement défaut "
    "alarma evento allarme hendelse larm событие 报警 告警 警报 警報 故障 异常 異常 事件 "
    "アラーム エラー イベント 알람 경보 고장"
)
CODE = Words("codigo codice kod kode msgnumber msgnr errno код 代码 代碼 コード 코드", "code")
REMARK = Words("comment comments note notes kommentar bemerkung commentaire template")
NOT_A_MESSAGE = Words(
    "user operator author quality priority severity level class category group area location "
    "duration count limit threshold 级别 等级 優先度 レベル 用户 등급"
)
TAG = Words(
    "tag tagname point signal variable varname sensor channel parameter item metric indicator "
    "source module field messstelle series param measurement 测点 变量 位号 タグ 태그"
)
VALUE = Words(
    "value val varvalue reading wert messwert valeur valor valore verdi значение result 数值 測定値"
)
CONDITION = Words(
    "type condition subcondition state status zustand état estado value active 状态 狀態 状態 상태"
)
TRANSITION = Words("stateafter transition")
TRANSITION_VALUES = Words(
    "raise raised clear cleared came come coming went gone going in out on off set reset active "
    "inactive ack acked acknowledged unack alm alarm rtn return returned normal ok start end "
    "incoming outgoing appeared disappeared kommt geht gekommen gegangen quittiert k g q "
    "apparition disparition acquittement activa inactiva cfn act inact asserted deasserted "
    "发生 發生 恢复 恢復 解除 確認 确认 発生 復旧 復帰"
)
MODEL = Words("model modell modèle modelo make brand version firmware 型号 型式")
ANSWER = Words("anomaly changepoint label labels target class failure attack rul truth")
INDEX = Words("index idx row rownum record lineid seq sequence id no nr unnamed")
TOTAL = Words("total totals sum summe gesamt average mean mittelwert moyenne totale итого")

# Levels of severity, as a regular expression.
LEVEL = r"(?i:trace|debug|info|notice|warn|warning|error|severe|fatal|crit|critical|alarm)"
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
