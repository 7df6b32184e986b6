"""Recommend items from the baskets most like a customer's, and keep the index current."""

import lshdb

ORDERS = {
    "customer-1": ["tea", "milk", "scones", "jam"],
    "customer-2": ["tea", "milk", "scones", "cream"],
    "customer-3": ["coffee", "milk", "sugar"],
    "customer-4": ["coffee", "sugar", "biscuits"],
}

with lshdb.build(":memory:", ORDERS, kind="sets") as shop:
    print([item for item, _ in shop.recommend(members=["tea", "scones"], peers=2)])
    shop.put("customer-5", ["tea", "scones", "lemon"])
    print([item for item, _ in shop.recommend(members=["tea", "scones"], peers=2)])
