"""The words by which columns and cells give away what they are, in the languages that we know."""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=1 << 17)
def plain(text: str) -> str:
    """Reduce text to lower-case words without accents or punctuation.

    For example, ``OrderDate`` becomes "order date".
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", spaced)).casefold()
    return " ".join(re.findall(r"[^\W_]+", letters))


class Words:
    """A pattern that whole texts are `in`."""

    def __init__(self, pattern: str) -> None:
        self._pattern = re.compile(pattern)

    def __contains__(self, text: str) -> bool:
        return bool(self._pattern.fullmatch(plain(text)))


def _among(pattern: str) -> Words:
    return Words(rf"(.* )?({pattern})( .*)?")


_ID = "id|no|nr|num|number|code"

# The names of columns.
YEAR = Words(
    r"((fiscal|financial|fin|calendar|order|sales?) )?"
    r"(year|yr|(geschafts)?jahr|annee|ano|anno|jaar|fy)( id)?"
)
MONTH = Words(
    rf"((calendar|order|sales?) )?(month|mon|mo|monat|mois|mes|mese|maand)( ({_ID}|name))?"
)
WEEK = Words(rf"(.* )?(week|wk|woche|kw|cw|semaine|semana|settimana|yearweek|yyyyww)( ({_ID}))?")
QUARTER = Words(r"(quarter|qtr|quartal|trimestre)( id)?")
PERIOD = Words(r"(fiscal )?period")
DAY = Words(r"day|dom|day of month|tag|jour|dia|giorno|dag")
DATE = Words(
    r"(.* )?(date|datum|fecha|data|day|tag|jour|dia|week|woche|month|monat|mois|mes|period|quarter|"
    r"year|time ?stamp|ds)( (no|nr|number|start|end|ending))?|.*(date|datum)( ?time)?"
    r"|(date|fecha) (of|de) .*"
)
CLOCK_TIME = Words(r"(.* )?(time|zeit|uhrzeit|heure|hora)")
# Dates of something other than the sale.
SIDE_DATE = _among(
    r"ship\w*|deliver\w*|due|paid|pay\w*|fulfill\w*|cancel\w*|updated?|modified|birth|dob|"
    r"expir\w*|launch|sign ?up|liefer\w*|refund\w*|return\w*|export\w*"
)
NO_SALE_DATE = _among(r"expir\w*|birth|dob|launch|sign ?up|cancel\w*|refund\w*|return\w*")
ITEM = Words(
    r"(.* )?(item|sku|product|article|artikel|part|material|produit|producto|articulo|produkt)"
    r" ?(id|no|nr|number|code|name|nummer)?"
)
COMPONENT = Words(
    rf"(.* )?(component|bauteil|komponente|teil|composant|componente|pieza) ?({_ID}|name|type)?"
    r"|(part|item) (type|kind|description|replaced)"
)
DESCRIPTION = _among(r"description|desc|name|title|bezeichnung|libelle|descripcion")
PLACE = Words(
    r"(.* )?(store|shop|location|site|warehouse|branch|outlet|depot|bin|plant|filiale|lager|"
    rf"lagerort|magasin|entrepot|tienda|almacen) ?({_ID}|name|nbr)?"
)
QUANTITY = _among(
    r"qty|quantity|quantityordered|units|units sold|sold|demand|menge|anzahl|quantite|cantidad|"
    r"quantita|aantal|quantidade"
)
NO_QUANTITY = Words(
    r"(.* )?(id|no|nr|num|number|code|index|price|cost|receipt|invoice|transaction|ticket|preis|"
    r"prix|precio)|(invoice|receipt|order|customer|stock|unit)(no|id|code|price|cost|number)"
)
PRICE = _among(r"price|preis|prix|precio|prezzo|prijs")
OFFER = _among(
    r"(on ?|is ?)?promo\w*|offer|deal|discount|markdown|coupon|campaign|on ?sale|aktion|angebot|"
    r"rabatt|remise|descuento|oferta"
)
REMARK = _among(r"notes?|comments?|remarks?|campaign|label|kommentar|bemerkung")
FROM = _among(r"from|start\w*|begin\w*|first|von|ab|debut|du|desde|inicio")
UNTIL = _among(r"to|until|till|through|end\w*|last|bis|fin|au|hasta")
UNKNOWN = Words(r"|n a|na|nan|null")
SURE_MEASURE = _among(r"uom|u m|unit of measure|mengeneinheit")
MEASURE = _among(r"uom|u m|unit|units|unit of measure|einheit|me|unite|unidad|pack ?size")
IN_STOCK = Words(r"(is )?(in ?stock|available|availability|auf lager|en stock|disponible)")
STOCK = _among(r"stock|on ?hand|inventory|soh|bestand|lagerbestand|existencias")
SOLD_OUT = _among(r"sold ?out|stock ?out|out of stock|oos|censored|is censored|ausverkauft")
TARGET = _among(r"safety|min\w*|max\w*|target|reorder|days|weeks|value")
ON_ORDER = _among(r"on ?order|due|arriving|incoming|in transit|bestellt")

ASSET = Words(
    r"(.* )?(machine|asset|equipment|unit|serial|vehicle|truck|position|tag|engine|pump|device|"
    rf"turbine|maschine|anlage|equipo) ?({_ID})?|(.* )?({_ID}|sn|index|rownames)"
)
LIFE = Words(r"(.* )?(life\w*|age|ttf|tbf)( .*)?|((operating|run\w*) )?(hours|time|days|km|cycles)")
METER = _among(r"hours?|hrs?|meter|km|miles?|mileage|odo\w*|cycles?|stunden")
STATUS = _among(
    r"status|state|category|event|events|cens\w*|fail|failed|failure|running|suspended|outcome|"
    r"result|delta|dead|died|broken|observed|f s|zustand|etat|estado|ausfall|falha|falla"
)
SURE_STATUS = Words(r"(.* )?(status|event( type)?|cens\w*|outcome|failed)( code)?")
STATUS_LETTER = Words("c|d|e|f|s")
MODE = _among(r"mode|cause|reason|ursache|grund|causa|fault")
CENSORED = Words(r"(is |right |still )?(censored|suspended|running|survived|in service|zensiert)")
# Under these names, some write 1 for a unit that runs and some for one that failed.
CENSORING = Words(r"(.* )?(cens|censor|censoring|censure|censura)( .*)?")
FAILED = Words(r"(is |has )?(failed|failure|fail|broken|dead|ausgefallen)")
FAILURES = Words(r"((n|no|num|number)( of)? )?(fail(ed|ures?)?|deaths?|events?)( (times?|ages?))?")
SUSPENSIONS = Words(
    r"((n|no|num|number)( of)? )?(right )?(censored|suspended|suspensions?|withdrawn|withdrawals)"
    r"( (times?|ages?))?"
)
SURVIVORS = _among(r"surviv\w*|running|unfailed|in service")
COUNT = Words(
    r"counts?|qty|quantity|freq\w*|weights?|wt|n|(number|no|num) (of|in) \w+|units|anzahl|nombre"
    r"|cantidad"
)
UNSURE_COUNT = Words(r"weights?|wt|(number|no|num) of (?!units|parts|items|failures|pieces)\w+")
ENTRY = _among(r"entry|trunc\w*")
UPPER = Words(r"(.* )?(upper|found failed|right|end|to|stop|xr)( (bound|limit|time|age))?")
LOWER = _among(r"lower|last ok|last inspected|left|start|from|xl")
INSTALLED = _among(r"install\w*|fitted|start\w*|commission\w*|in service|einbau\w*")
REMOVED = _among(r"remov\w*|replac\w*|end\w*|fail\w*|retire\w*|ausbau\w*")
EXAMINED = _among(r"inspected|tested|examined|checked|total|n|sample size|units")
WEEK_END = _among(r"end|ending|ended|w e")
INSPECTED = _among(r"crack\w*|found|inspect\w*|finding|corro\w*|leak\w*")

# What cells say.
_UNDONE = (
    r"cancell?ed|cancel|cancell?ation|void(ed)?|refund(ed)?|return(ed)?|storniert|storno|retoure|"
    r"erstattet|annulee?|remboursee?|cancelad[oa]|anulad[oa]|reembolsad[oa]|devuelto|annullato|"
    r"geannuleerd|credit (note|memo)|reversed"
)
UNDONE = Words(
    rf"((wc|order|is|was|fully|shipped|customer|sales?) )?({_UNDONE})"
    r"( (by|to|at|on|order|flag|date) ?.*)?"
)
# These say as much only in a column of states: beer is sold as draft.
UNSOLD = Words(
    r"(wc |payment |sales )?(failed|declined|rejected|deleted|trash|abandoned|(\w+ )?draft|quote|"
    r"quotation|estimate|pro ?forma|angebot|devis|presupuesto)"
)
# The name of a flag, or of a date, that strikes its row out.
STRUCK = Words(
    r"(is |was )?(deleted|geloscht|supprime|eliminado)( (flag|at|on|date))?|is (test|draft|quote)"
)
COMPLETED = Words(
    r"(wc )?(paid|completed?|processing|shipped|delivered|fulfilled|closed?|comp|done|finished|"
    r"posted|invoiced|bezahlt|versendet|abgeschlossen|livree?|payee?|pagado|entregado)"
)
# Of work that was never done. A part that was returned, on the other hand, has failed.
CALLED_OFF = Words(
    r"cancell?ed|cancel|void(ed)?|deleted|duplicate|storniert|annulee?|cancelad[oa]|anulad[oa]"
)
CALLED_OFF_CODE = Words(r"can|canc|cncl|cxl|rejected")
MOVEMENT_CODE = Words(r"bw ?a(rt)?|bewegungsart|mv ?t( type)?|mvmt type|movement (type|code)")
# SAP's goods issues for use or sale. The next number reverses each.
ISSUE_CODES = ("201", "221", "231", "241", "251", "261", "281", "291", "601")
ACTUAL = Words(r"(.* )?actuals?( .*)?|ist|reel|real")
FORECAST = _among(r"forecasts?|fcst|fc|budget|plan|planned|projected|prognose|previsions?")
SALES = Words(r"(sum of )?(sales|absatz|ventes|ventas)")
OTHER_FIGURE = _among(
    r"revenue|turnover|amount|value|price|costs?|margin|profit|(net|gross) sales|usd|eur|gbp|"
    r"umsatz|ca|chiffre d affaires|importe|ingresos|stock|inventory|on hand"
)
STATE = _among(r"status|state|stage|statut|etat|estado")
MOVEMENT = _among(r"type|kind|movement|direction|transaction|event|action|reason|art")
UNCERTAIN = Words(rf"partial\w* .*|(wc )?(pending|on hold|unpaid|disputed|expired)|.*({_UNDONE}).*")
RECEIVED = Words(
    r"purchase( order)?|(goods )?rece(ipt|ived)|delivery|transfer( in| out)?|adjustment|restock|in|"
    r"bill|wareneingang|zugang|waste|scrap"
)
ISSUED = Words(r"sales?|sold|issued?|out|invoice|verkauf|abgang|vente|venta")
SINGLE = Words(r"each|ea|units?|pcs?|pieces?|singles?|items?|stuck|stk|st|unite|unidad|ud|u")
PACKAGE = Words(
    r"(\d+ ?x? ?)?(case|cs|box|bx|pack|pk|carton|ctn|dozen|doz|dz|pallet|crate|tray|bag|karton|"
    r"kiste|caja|caisse|kg|g|lbs?|oz|l|ml)(e?s)?( ?(of|de|a|zu|x)? ?\d+)?"
)
NOT_FAILED = Words(
    r"(right )?censored|suspen(ded|sion)|running|(still )?(in service|working|running|alive)|"
    r"surviv\w+|planned|preventive|preventative|scheduled|pm|no failure|not failed|unfailed|"
    r"still \w+|(?!not )(.* )?(planned|preventive|scheduled|overhaul)( .*)?|"
    r"run ?out|active|operating|ok|sound|in betrieb|geplant|en service|censurad[oa]"
)
NOTHING = Words(r"|none|n a|na|no|nil|null|0")
