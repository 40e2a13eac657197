"""A shop's "customers like this one" and "bought together, by lift".

    python examples/shop.py FOLDER CUSTOMER

The folder holds the tables of the Northwind sample database, as Parquet or CSV files: customers
(customer_id, company_name), orders (order_id, customer_id), order_details (order_id, product_id)
and products (product_id, product_name). A customer is an id, such as ALFKI.
"""

import argparse
import warnings

import relgraph

CUSTOMERS = "orders(customer_id, order_id) -> order_details(order_id, product_id)"
PRODUCTS = "order_details(product_id, order_id)"
LEAST_ORDERS = 4
"""Two rare products have a high lift if they meet once by chance, so ask for a few orders."""


def customers_like(db: relgraph.Database, customer: str) -> None:
    """By Jaccard's measure. By the plain count, the biggest buyers would be like everyone."""
    similar = db.graph(CUSTOMERS).similar(top=5, by="jaccard", nodes=[customer])
    named = similar.join(db.sql("FROM customers"), "other = customer_id").order("rank ASC")
    print(f"Customers like {customer}:")
    for name, score, shared in named.select("company_name, score, shared_count").fetchall():
        print(f"  {name}: {shared} products in common, Jaccard {score:.2f}")


def bought_together(db: relgraph.Database) -> None:
    db.register("pairs", db.graph(PRODUCTS, min_shared=LEAST_ORDERS).similar(top=1, by="lift"))
    named = db.sql("""
        SELECT DISTINCT least(a.product_name, b.product_name) AS one,
            greatest(a.product_name, b.product_name) AS another, score, shared_count
        FROM pairs JOIN products a ON node = a.product_id JOIN products b ON other = b.product_id
        ORDER BY score DESC, one ASC LIMIT 5
    """)
    print("Bought together:")
    for one, another, lift, orders in named.fetchall():
        print(f"  {one} and {another}: in {orders} orders, {lift:.1f} times as many as by chance")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder")
    parser.add_argument("customer")
    options = parser.parse_args()
    # In so small a shop, a best seller looks like a placeholder such as "unknown".
    warnings.filterwarnings("ignore", ".*placeholder", relgraph.RelgraphWarning)
    try:
        with relgraph.connect(options.folder) as db:
            customers_like(db, options.customer)
            bought_together(db)
    except relgraph.RelgraphError as error:
        parser.error(str(error))
