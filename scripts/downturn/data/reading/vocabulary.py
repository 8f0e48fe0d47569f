"""The words of the calendar in the main European languages, in lower case and without accents."""

import re
import unicodedata

from downturn.base.periods import Frequency

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "januar februar marz april mai juni juli august september oktober november dezember",
    "janner feber maerz apr maj jun jul aug sept okt nov desember",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "gener febrer marc abril maig juny juliol agost setembre octubre novembre desembre",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "januari februari maart april mei juni juli augustus september oktober november december",
    "januar februar marts april maj juni juli augusti september oktober november december",
    "tammikuu helmikuu maaliskuu huhtikuu toukokuu kesakuu heinakuu elokuu syyskuu lokakuu marraskuu joulukuu",
    "jaanuar veebruar marts aprill mai juuni juuli august september oktoober november detsember",
    "leden unor brezen duben kveten cerven cervenec srpen zari rijen listopad prosinec",
    "ledna unora brezna dubna kvetna cervna cervence srpna zari rijna listopadu prosince",
    "styczen luty marzec kwiecien maj czerwiec lipiec sierpien wrzesien pazdziernik listopad grudzien",
    "stycznia lutego marca kwietnia maja czerwca lipca sierpnia wrzesnia pazdziernika listopada grudnia",
    "januar februar marcius aprilis majus junius julius augusztus szeptember oktober november december",
    "ianuarie februarie martie aprilie mai iunie iulie august septembrie octombrie noiembrie decembrie",
    "ocak subat mart nisan mayis haziran temmuz agustos eylul ekim kasim aralik",
    "ιανουαριοσ φεβρουαριοσ μαρτιοσ απριλιοσ μαιοσ ιουνιοσ ιουλιοσ αυγουστοσ "
    "σεπτεμβριοσ οκτωβριοσ νοεμβριοσ δεκεμβριοσ",
    "январь февраль март апрель маи июнь июль август сентябрь октябрь ноябрь декабрь",
)


def _months() -> dict[str, int]:
    """Names, and every abbreviation of three letters or more that fits a single month."""
    full = {name: month for names in _MONTH_NAMES for month, name in enumerate(names.split(), 1)}
    fits: dict[str, set[int]] = {}
    for name, month in full.items():
        for length in range(3, len(name)):
            fits.setdefault(name[:length], set()).add(month)
    return {short: min(months) for short, months in fits.items() if len(months) == 1} | full | _IRREGULAR


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_IRREGULAR = {"mar": 3, "mrz": 3, "mrt": 3, "cvn": 6, "cvc": 7}
MONTHS = _months()
ROMAN = {numeral: at for at, numeral in enumerate("I II III IV V VI VII VIII IX X XI XII".lower().split(), 1)}

_UNIT_WORDS = {
    Frequency.ANNUAL: "y yr year a an ano anno annee jahr jaar jj ar aar vuosi rok yil ev x",
    Frequency.SEMIANNUAL: "h s hy hj half halfyear sem semester semestre halbjahr halvar pololeti",
    Frequency.QUARTERLY: "q k t qtr qu quarter quart quartal vj tr trim trimestre trimestrul kv kvartal kw kwartaal "
    "kwartal nelj neljannes vuosineljannes ctvrtleti stvrtrok negyedev c ceyrek",
    Frequency.MONTHLY: "m mm mth month monat mois mes mese maand manad maned kuukausi mesic miesiac honap ay",
    Frequency.WEEKLY: "w wk week woche semaine semana uke u vecka viikko",
    Frequency.DAILY: "d day tag jour dia giorno dag paiva den dzien gun",
}
UNITS = {word: frequency for frequency, words in _UNIT_WORDS.items() for word in words.split()}
FILLERS = _words("st nd rd th er e eme o of de del do 年 月 日")
TOTALS = _words("total totals grandtotal sum summe gesamt insgesamt totale totaal celkem")
WEEKDAYS = _words("mon tue wed thu fri sat sun monday tuesday wednesday thursday friday saturday sunday")

_COLUMN_PREFIX = re.compile(r"^(cd|nm|dt)_")
_TIME_HEADINGS = _words(
    "date dates time period periods timeperiod observationdate obsdate refdate referenceperiod referencedate sasdate "
    "datum zeit zeitraum stichtag periode perioden periodo periodos fecha data dato tid aika ajanjakso obdobi okres "
    "tarih donem idoszak tijd yearmonth yearquarter yyyymm yyyymmdd"
) | {word for word in UNITS if len(word) > 1}


def plain(text: str) -> str:
    """In lower case and without accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold()).translate({ord("ı"): "i", ord("ł"): "l"})
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def heading_word(heading: str) -> str:
    """A heading's letters and digits, without a prefix like `CD_` or an explanation in brackets or after a colon."""
    word = _COLUMN_PREFIX.sub("", plain(heading)).split("(")[0].split(":")[0]
    return "".join(filter(str.isalnum, word))


def names_time(heading: str) -> bool:
    return len(heading) < 40 and heading_word(heading) in _TIME_HEADINGS
