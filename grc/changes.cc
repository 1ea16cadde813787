/* The adapter's side of parameters that change, and what it tells the user while it runs. */
#include "grc/adapter.h"

#include <cstdio>

namespace echobeat
{

void adapter::tell(const char *message) const
{
    const char *note = eb_note_text(message);
    (void)std::fprintf(stderr, "echobeat: %s: %s: %s\n", note ? "note" : "warning", label.c_str(),
                       note ? note : message);
}

bool adapter::can_change(const std::string &name) const
{
    return eb_param_can_change(descriptor, name.c_str());
}

bool adapter::change(const std::string &name, const std::string &value)
{
    eb_error refusal{};
    if (!eb_change_check(descriptor, name.c_str(), value.c_str(), &refusal)) {
        tell((name + "=" + value + " is refused: " + refusal.message).c_str());
        return false;
    }
    std::lock_guard<std::mutex> hold(change_lock);
    changes[name] = value;
    if (node)
        eb_node_change(node.get(), name.c_str(), value.c_str(), 0, &refusal);
    return true;
}

void adapter::replace_node(eb_node *next)
{
    std::lock_guard<std::mutex> hold(change_lock);
    node.reset(next);
    eb_error checked_already{};
    for (const auto &[name, value] : changes)
        if (node)
            eb_node_change(node.get(), name.c_str(), value.c_str(), 0, &checked_already);
}

} // namespace echobeat
