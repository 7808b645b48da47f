# The headers and labels that mmal knows. Case, accents, punctuation, a part in brackets and the words under `numbering` do
# not count. Where several columns could name the models or the orders, the earlier alias wins.

model: model, product, name, variant, type, item, sku, article, modell, produkt, models, products, variants, types, items, skus,
  articles, modelo, modèle, modello, modelul, modeli, malli, mudel, modelis, typ, tipo, típus, tip, tyyppi, variante, wariant,
  varianta, producto, produit, prodotto, produto, termék, tuote, ürün, výrobek, wyrób, artikel, artículo, articolo, artigo, модель,
  изделие, продукт, тип, μοντέλο, 型号, 型號, 车型, 車種, 機種, 机型, 产品, 製品, モデル, 모델, 차종, 제품
order: order, job, vin, serial, chassis no, chassis number, unit no, unit id, vehicle, auftrag, id, ident, work order, sales order, production order,
  customer order, auftrags, auftragsnummer, auftragsnr, fertigungsauftrag, kundenauftrag, produktionsauftrag, bestellung,
  bestellnummer, fahrgestellnummer, seriennummer, ordernummer, ordernr, pedido, orden, ordem, commande, ordre, ordine, commessa,
  zamówienie, zamówienia, zlecenie, zlecenia, zakázka, objednávka, rendelés, sipariş, tilaus, заказ, заказа, 订单, 订单号, 注文番号,
  オーダー, 주문, 주문번호
# These name the models only if no other column names the rows.
material: material, materialnummer, sachnummer, teilenummer, artikelnummer, part no, part number, référence, referencia, baureihe,
  артикул, 物料, 物料号, 品番
demand: demand, demands, quantity, quantities, qty, units, count, pieces, pcs, daily demand, daily qty, units/day, units per day,
  qty/day, no of units, number of units, order qty, order quantity, plan qty, planned qty, planned quantity, production qty,
  production quantity, target qty, required qty, total qty, total quantity, qty per day,
  demand per day, qty to build, units per shift, menge, anzahl, stück, stk, stückzahl, bedarf, tagesbedarf, planmenge,
  sollmenge, tagesmenge, auftragsmenge, cantidad, cant, demanda, unidades, piezas, quantité, qté, demande, unités, quantità, qtà,
  pezzi, quantidade, qtd, qtde, peças, aantal, antal, antall, määrä, ilość, sztuk, množství, počet, mennyiség, darab, cantitate, adet,
  miktar, количество, кол-во, jumlah, qnty, uds, no of cars, number of cars, no of vehicles, number of vehicles,
  hoeveelheid, množstvo, darabszám, količina, ποσότητα, 生産数, 数量, 數量, 台数, 生産台数, 計画台数, 需求, 需求量, 计划数量, 수량, 대수
# These are money as often as they are the demand.
amount: amount, volume
# A column with such a word is not taken for a station unasked.
maybe_demand: amount, volume, plan, planned, scheduled, required, target, build, lot, batch, mix, share, output, open, call off, soll,
  losgröße, abruf, anteil, nombre, nb, 数, 量
extreme: max, maximum, min, minimum, bottleneck, target, engpass, ziel, 最大, 最小
# These name the orders only if they tell the rows apart, and are not of the cycle time's size.
maybe_order: chassis, chasis, unit, orders, jobs, vehicles
bypass: bypass
earliest: earliest, earliest pos, earliest position
latest: latest, latest pos, latest position
status: status, state, estado, situación, statut, stato, stav, durum, статус, 状态, 状態, ステータス, 상태
colour: colour, color, paint colour, paint color, farbe, couleur, colore, cor, kleur, färg, kolor, barva, renk, цвет, 颜色, 色, 색상
position: position, pos, seq, sequence, seqrank, rank, row, line, index, no, nr, number, lfd nr, unnamed 0, start, start time
note: ref, date, due, due date, day, week, month, year, shift, lead time, size, priority, prio, plant, dealer, customer, supplier, zip, price, unit price, cost, value,
  net value, discount, stock, weight, version, revision, setup, set up, setup time, changeover, datum, termin, woche, schicht, beginn, priorität, werk, händler,
  kunde, preis, wert, bestand, gewicht, rüstzeit, fecha, semana, prioridad, cliente, precio, importe, peso, semaine, priorité,
  client, prix, montant, poids, prezzo, preço, prijs, pris, cena, fiyat, цена, 单价, 単価
# A column with such a word is a station only if its numbers vary as times do, and are no hours.
maybe_note: temperature, power, width, height, wheelbase, load, jph, oee, allowance, margin, revenue, costs, inventory, on hand, wip,
  backlog, produced, material, vendor, postcode, phone, rank, seqrank, status, reference, lead, deadline, delivery, promised, created, data,
  jahr, leistung, hubraum, kosten, nummer, zuschlag, turno, valor, saldo, existencias, valeur, encours,
  giacenza, estoque, voorraad, vikt, vecka, waga, tydzień, stan magazynowy, hmotnost, zásoba, ağırlık, масса, вес, остаток, 重量, 库存, 在庫

# A routing has a row for each model and station, with these columns.
station: station, stations, workstation, work station, work center, work centre, workplace, arbeitsplatz, estación, puesto,
  centro trabajo, poste, stazione, postazione, stanowisko, станция, 工位
operation: operation, operations, op, process, step, stage, task, arbeitsgang, vorgang, operación, operazione, операция, 工序, 工程, 공정

# Rows with these names are no models.
line_figure: takt, takt time, tact, tact time, taktzeit, cycle, cycle time, zykluszeit, tiempo de ciclo, temps de cycle, tempo ciclo, 节拍,
  available time, length, lengths, station length, station lengths, länge, stationslänge, longitud, longueur, lunghezza, capacity,
  kapazität, capacidad, capacité, workers, operators, headcount, mitarbeiter, werker, utilisation, utilization, workload, auslastung
# These may be models too, so such a row is refused.
maybe_figure: limit, window
total: total, totals, subtotal, sum, average, avg, mean, median, work content, summe, gesamt, gesamtzeit, mittelwert, durchschnitt,
  totale, totaal, totalt, totaux, suma, somme, somma, promedio, moyenne, razem, celkem, toplam, итого, всего, сумма, 合計, 合计, 总计,
  小計, 小计, 平均, 합계
all_models: all, all models, any, common, alle, todos, tous, tutti, 通用, 共通, *
# An order with such a status is probably not to be planned.
closed: completed, complete, done, finished, closed, shipped, delivered, cancelled, canceled, deleted, on hold, blocked, obsolete, teco, gesperrt, storniert,
  storno, erledigt, abgeschlossen, geliefert, gelöscht, annulé, annulée, terminé, livré, cancelado, cancelada, anulado, cerrado, completado,
  annullato, completato, 已取消, 已完成, 完了, 取消, キャンセル

numbering: no, n, nr, num, number, numero, nummer, numer, code, codigo, codice, id, name, nombre, nom, nome, номер, de, di, du, d, do
"yes": 1, 1.0, yes, y, x, true, ja, j, oui, wahr, si, sí, sì, sim, tak, vrai, ✓, ✔
"no": 0, 0.0, no, n, false, nein, non, falsch, nee, não, nie, faux

# Units
piece: pcs, pc, pieces, piece, units, unit, ea, x, stk, st, stück, ud, uds, pz, szt, ks, db, шт, cars, adet, ad, 台, 個, 个, 件
not_time: kg, lb, lbs, kw, kwh, hp, ps, mm, cm, km, ccm, nm, eur, usd, gbp, chf, pln, czk, huf, zł, kr, kč, pct, percent, days,
  tage, weeks, litres, liter, inch, inches, кг, мм, см, руб
ms: ms, msec
TMU: tmu
DMH: dmh
cmin: cmin
s: s, sec, secs, second, seconds, sek, sekunde, sekunden, seg, segundos, secondes, secondi, sn, с, сек, 秒, 초
min: min, mins, minute, minutes, minuten, minutos, minuti, mn, dk, мин, 分, 分钟, 분
h: h, hr, hrs, hour, hours, std, stunden, horas, heures, ore, ч, 小时
