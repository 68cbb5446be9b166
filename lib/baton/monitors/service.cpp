#include <baton/monitors/service.hpp>

#include <baton/monitors/shop.hpp>

namespace baton {
namespace monitors {
namespace {

struct ServiceState : ShopState {
    static constexpr std::string_view type_name = "service";

    static void describe(Description<ServiceState>& it) {
        it.field<std::uint32_t>("workers", &ShopState::barbers)
            .field<std::uint32_t>("busy", &ShopState::busy)
            .field<std::uint64_t>("replies", &ShopState::replies)
            .disposable();
    }
};

} // namespace

struct ServiceMonitor {
    Shop<ServiceState> shop;
};

} // namespace monitors

using monitors::ServiceMonitor;

Service::Service(std::string_view name, const Options& options)
    : service_{new ServiceMonitor{{name, options, DiskPolicy::arrival}}} {}

std::optional<Reply> Service::try_call(std::string_view request, const Deadline& deadline,
                                       Until until) const {
    return service_->shop.call(request, 0, deadline, until);
}

Service::Barber Service::barber() const {
    auto in = service_->shop.monitor.enter();
    return Barber{{service_, decltype(service_->shop)::hire(in),
                   [](const ServiceMonitor& it, ParticipantId who) { it.shop.retire(who); }}};
}

std::size_t Service::participants() const noexcept {
    return service_->shop.monitor.participants();
}

std::optional<std::string> Service::Barber::next(const Deadline& deadline) const {
    return role_->shop.next_request(role_.number(), deadline);
}

bool Service::Barber::reply(std::string_view text, int status, const Deadline& deadline) const {
    return role_->shop.reply(role_.number(), text, status, deadline);
}

} // namespace baton
