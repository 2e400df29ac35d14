"""Costs and budget: what the policy does, spends and achieves."""

from costq_dashboard import ui

from costq.present.text import markdown

work = ui.policy_page("Costs and budget")
ui.answer(f"The policy spends **{markdown(work.money(work.policy.expected_cost))}** per patient.")
ui.notes(work.policy.notes)
