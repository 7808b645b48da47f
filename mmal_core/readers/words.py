"""The words that sheets use, in the commoner languages.

A word is one piece of evidence among others. A header that is in none of these lists is judged by its values, and is
refused where they leave a doubt.
"""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=50_000)
def spelled(text: str) -> str:
    """Its words, without case, accents and punctuation."""
    apart = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text[:300].replace("º", " "))
    letters = (
        letter for letter in unicodedata.normalize("NFKD", apart.casefold()) if not unicodedata.combining(letter)
    )
    return " ".join(re.findall(r"[^\W_]+", "".join(letters)))


class Words:
    """A list in which `*` stands for more letters, and `_` for a space."""

    def __init__(self, text: str) -> None:
        patterns = (r"\w*".join(map(spelled, word.split("*"))) for word in text.split())
        self._pattern = re.compile(rf"\b(?:{'|'.join(sorted(patterns, key=len, reverse=True))})\b")

    def are(self, text: str) -> bool:
        return bool(self._pattern.fullmatch(spelled(text)))

    def within(self, text: str) -> bool:
        return bool(self._pattern.search(spelled(text)))

    def removed_from(self, text: str) -> str:
        return " ".join(self._pattern.sub("", spelled(text)).split())


MODEL = Words("""
    modelo modèle modello modelul modeli malli mudel modelis typ tipo típus tip tyyppi variante wariant
    varianta producto produit prodotto produto termék tuote ürün výrobek wyrób artikel artículo articolo
    artigo модель изделие продукт тип μοντέλο 型号 型號 车型 車種 機種 机型 产品 製品 モデル 모델 차종 제품
""")
ITEM = Words("""
    material materialnummer material_number material_no sachnummer teilenummer part_number part_no référence
    referencia indeks artikelnummer baureihe erzeugnis derivative style product_family артикул
    version versione 物料 物料号 品番
""")
"""Words that name the models only where no other column does."""
ORDER = Words("""
    ident work_order sales_order production_order customer_order *auftrag *auftrags *auftragsnummer
    *auftragsnr bestellung bestellnummer fahrgestellnummer seriennummer ordernummer ordernr pedido orden
    ordem commande ordre ordine commessa zamówienie zamówienia zlecenie zlecenia zakázka objednávka rendelés
    sipariş tilaus заказ заказа 订单 订单号 注文番号 オーダー 주문 주문번호 châssis chasis
""")
NUMBERING = Words("""
    no n nr num number numero nummer numer code codigo codice id name nombre nom nome номер de di du d do
""")
DEMAND = Words("""
    demand demands quantity quantities qty qnty units count pieces pcs menge anzahl stück stk *stückzahl bedarf
    tagesbedarf planmenge sollmenge tagesmenge auftragsmenge bestellmenge produktionsmenge cantidad cant demanda
    unidades piezas quantité qté demande unités quantità qtà q_tà pezzi quantidade qtd qtde peças aantal hoeveelheid
    antal antall määrä ilość sztuk množství počet množstvo mennyiség darab darabszám cantitate količina adet miktar
    количество кол_во ποσότητα jumlah uds no_of_cars number_of_cars no_of_vehicles number_of_vehicles
    数量 數量 台数 生産台数 計画台数 需求 需求量 生産数 计划数量 수량 대수
""")
OF_THE_DAY = Words("""
    plan planned daily day today tomorrow shift per production build to target required requested order ordered total
    scheduled no number of unit geplante geplant soll pro tag tages de du d a par por jour día dia diaria diario
    planificada prevista previsto prévue planifiée journalière giornaliera pianificata planowana
    produce produire producir produrre produzir da ks kusů szt
""")
"""What may stand beside a word for the demand without changing its meaning."""
_WEEKDAYS = """
    mon monday tue tues tuesday wed wednesday thu thur thurs thursday fri friday sat saturday sun sunday mo di mi do fr
    montag dienstag mittwoch donnerstag freitag lunes martes miércoles jueves viernes lundi mardi mercredi jeudi
    vendredi
"""
WEEKDAY = Words(_WEEKDAYS)
DEMAND_PERHAPS = Words(f"""
    *menge *mengen *anzahl *bedarf *antal *aantal amount volume plan planned planning required requirement
    requirements target soll lot batch losgröße mix share anteil output production produktion producción orders jobs
    vehicles cars aufträge pedidos commandes forecast need needed objetivo besoin daily weekly monthly {_WEEKDAYS}
    open delivered remaining built offen geliefert call_off abruf ks szt stuks kvantitet *数量* *台数* *수량*
""")
PERIOD = Words("day tag jour día week wk kw cw woche semaine semana shift schicht turno month monat")
_PLACES = """
    station stations workstation workstations work_station work_center work_centre workplace arbeitsplatz
    arbeitsstation stationen estación estaciones estação puesto posto poste postes stazione postazione stanowisko stacja
    stanice pracoviště állomás istasyon станция пост 工位
"""
_STEPS = "operation operations process step stage arbeitsgang vorgang операция 工序 工程 공정"
STATION_HEADING = Words(f"{_PLACES} {_STEPS}")
PLACE = Words(f"{_PLACES} workcenter workcentre centro_trabajo centro_trabalho centro_lavoro poste_travail werkplek")
"""Where work is done. These are matched without the words of NUMBERING."""
OPERATION = Words(f"""
    {_STEPS} op oper task activity tätigkeit avo operación operação operazione fase phase operacja operace
    bewerking 工序号
""")
RATE = Words("jph uph pph rate throughput output ausbringung cadence cadencia")
ALL_MODELS = Words("all all_models all_variants any common shared alle todos tous tutti comune común commun 通用 共通")
STATION_NUMBER = Words("s st sta stn ws op ap takt zone area cell")
STATION = Words("""
    weld* paint* trim* assembl* assy body chassis frame engine powertrain final test* inspect* check*
    quality qc qa press stamp* cut* bend* drill* mill* grind* polish* sand* solder* rivet* glue* bond* seal*
    coat* primer dry* oven cure wash* clean* pack* label* mount* fit fitting fitout install* wir* harness
    cabl* electric* electronics axle* wheel wheels tyre* tire* brake* suspension steering exhaust gearbox
    transmission marriage door* seat* roof* sunroof glass glazing windscreen windshield window* dash*
    cockpit interior exterior bumper* battery tank fill* fluid* cab cabin upholstery finish* prep* loading
    unload* align* calibrat* machining underbody hood bonnet towbar hitch kitting rework eol end_of_line
    *schweiß* lack* *montage rohbau karosserie *prüfung prüfen *kontrolle fahrwerk motor hochzeit ausbau
    dach türen sitze soldadura pintura montaje ensambl* acabado chapa carrocería prueba* inspección techo
    soudure soudage peinture finition ferrage habillage contrôle toit saldatura verniciatura montaggio
    assemblaggio finitura collaudo solda* montagem acabamento lassen lakken spuiten svets* målning montering
    spawanie malowanie lakier* montaż svař* lakov* hegesztés festés szerelés kaynak boya montaj сварка
    окраска покраска сборка *焊* *涂装* *塗装* *总装* *装配* *溶接* *組立* 용접 도장 조립
    kontrola inspeção kalite контроль *检测* *検査* *controle provning embala* emballage imballaggio verpack* chasis
""")
TIME = Words("""
    time times duration *zeit *zeiten dauer tiempo tiempos temps durée tempo tempi tijd tid czas čas время
    *时间 *時間
""")
SETUP = Words("setup set_up changeover rüst* réglage preparación attrezzaggio")
PAUSE = Words("wait waiting queue move transport* warte* liege* attente espera attesa")
CYCLE = Words("""
    takt takt_time tact tact_time taktzeit cycle cycle_time zykluszeit tiempo_de_ciclo temps_de_cycle tempo_ciclo
""")
LINE_DATA = Words("""
    length lengths station_length station_lengths länge stationslänge longitud longueur lunghezza window capacity
    kapazität capacidad capacité workers operators headcount mitarbeiter werker limit available_time utilisation
    utilization auslastung workload
""")
NO_STATION = Words("""
    due date day week shift year month priority prio price weight value cost costs margin revenue discount material
    plant dealer customer vendor supplier colour color rank seqrank status zip postcode phone power length width
    height size stock inventory ref reference lead deadline delivery promised created setup set_up changeover
    temperature version revision *datum *termin *preis *gewicht *wert *kosten *farbe *nummer werk händler kunde woche
    kw schicht jahr priorität leistung rüstzeit fecha precio peso valor importe cliente prioridad semana turno
    prix poids valeur montant couleur client priorité semaine data prezzo colore cor preço kleur kolor cena load
    workload utilisation utilization auslastung jph oee on_hand wip backlog produced wheelbase *bestand hubraum
    *saldo existencias giacenza encours estoque voorraad zásoba stan_magazynowy остаток 库存 在庫 waga hmotnost ağırlık
    allowance zuschlag vikt масса вес 重量 tydzień vecka
""")
PRICE = Words("price unit_price list_price *preis prix precio prezzo preço prijs pris cena fiyat цена 单价 単価")
SIDE_SHEET = Words("""
    stock stocks stock_list inventory finished_goods lager *bestand existencias inventario giacenza giacenze estoque
    voorraad warehouse almacén magazzino magazyn sklad склад 库存 在庫
    prices price_list preise preisliste precios prix tarifs prezzi listino cennik costs labour_cost labor_cost kosten
""")
"""Names of sheets whose figures are neither the day's demand nor its times."""
TEMPLATE = Words("template blank form vorlage muster plantilla gabarit sjabloon szablon шаблон 模板")
MONTH = Words("jan* feb* mar mär* march apr* may mai jun* jul* aug* sep* oct* okt* nov* dec* dez*")
TIME_OF_DAY = Words("start begin end finish at from until arrival departure uhrzeit beginn ende hora inicio heure")
COLOUR = Words("colour color *farbe couleur colore cor kleur färg kolor barva szín renk цвет 颜色 色 색상")
OTHER_VERSION = Words("""
    old previous prev former actual alt ist neu new var variance varianz sd std stdev deviation max
""")
TOTAL = Words("""
    total totals subtotal subtotals sum average avg mean work_content *summe gesamt* insgesamt mittelwert
    durchschnitt arbeitsinhalt totale totaal totalt totaux suma somme somma soma summa promedio moyenne
    gemiddelde razem ogółem średnia celkem součet összesen yhteensä toplam* итого всего сумма среднее 合計 合计
    总计 小計 小计 平均 합계 소계 median mediana médiane
""")
EXTREME = Words("max maximum min minimum bottleneck engpass")
OF_A_TOTAL = Words("""
    grand sub row weighted overall general all of time work sous gewichteter ponderado pondérée
""")
CANCELLED = Words("""
    cancelled canceled storniert storno annulé annulée cancelado cancelada anulado annullato on_hold deleted gelöscht
    löschkennzeichen dlfl teco
""")
PIECES = Words("""
    pcs pc pieces piece units unit ea x stk st stück ud uds pz szt ks db шт car cars vehicle vehicles fzg fahrzeuge
    adet ad u 台 個 个 件
""")
OTHER_UNIT = Words("""
    kg lb lbs kw kwh hp ps mm cm km ccm nm eur usd gbp chf pct percent days tage weeks k_wh zł pln kr kč czk
    huf litres liter inch inches кг мм см руб
""")
_TIME_UNITS = {
    "ms": Words("ms msec"),
    "s": Words("""
    s sec secs second seconds sek sekunde sekunden seg segundos secondes secondi sn с сек 秒 초
"""),
    "cmin": Words("cmin"),
    "TMU": Words("tmu"),
    "DMH": Words("dmh"),
    "min": Words("min mins minute minutes minuten minutos minuti mn dk мин 分 分钟 분"),
    "h": Words("h hr hrs hour hours std stunden horas heures ore ч 小时"),
}
DASHES = frozenset({"-", "–", "—", "−", "―", "－", "--", "---", "/", "./."})
SECONDS = {"ms": 0.001, "TMU": 0.036, "DMH": 0.36, "cmin": 0.6, "s": 1.0, "min": 60.0, "h": 3600.0}


@lru_cache(maxsize=1000)
def time_unit(text: str) -> str:
    """A key of SECONDS, or nothing."""
    return next((unit for unit, words in _TIME_UNITS.items() if words.are(text)), "")
