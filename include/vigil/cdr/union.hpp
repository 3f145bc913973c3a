#pragma once

// The storage and the codec of unions. Only generated headers that have a union include it.

#include <new>
#include <type_traits>
#include <utility>

#include <vigil/cdr/aggregates.hpp>

namespace vigil::cdr::detail {

[[noreturn, gnu::cold, gnu::noinline]] inline void refuse_branch(const char* member) {
    throw dds::core::PreconditionNotMetError(std::string("the union does not hold ") + member +
                                             "; test _d() first");
}

/// Holds at most one member of the C++ union `Storage`, whose `_visit(branch, visit)` passes a
/// pointer to the member with that number. Members count from 1, and 0 is none.
///
/// `std::variant` would do, but cannot have the hundreds of members that some IDL unions have.
template <class Storage>
class Choice {
public:
    Choice() = default;
    Choice(const Choice& other) {
        Storage::_visit(other.branch_, [&](auto pointer) {
            emplace(other.branch_, pointer, other.storage_.*pointer);
        });
    }
    Choice(Choice&& other) noexcept { take(other); }
    /// By value, as the source may be a part of the member that is replaced.
    Choice& operator=(Choice other) noexcept {
        clear();
        take(other);
        return *this;
    }
    ~Choice() { clear(); }

    std::size_t branch() const { return branch_; }
    const Storage& storage() const { return storage_; }
    Storage& storage() { return storage_; }

    const Storage& require(std::size_t branch, const char* member) const {
        if (branch != branch_) {
            refuse_branch(member);
        }
        return storage_;
    }
    Storage& require(std::size_t branch, const char* member) {
        std::as_const(*this).require(branch, member);
        return storage_;
    }

    template <class T, class... Arguments>
    void emplace(std::size_t branch, T Storage::*pointer, Arguments&&... arguments) {
        clear();
        ::new (static_cast<void*>(&(storage_.*pointer))) T(std::forward<Arguments>(arguments)...);
        branch_ = branch;
    }

    void clear() noexcept {
        Storage::_visit(std::exchange(branch_, 0),
                        [&](auto pointer) { destroy(storage_.*pointer); });
    }

    bool operator==(const Choice& other) const {
        bool is_equal = branch_ == other.branch_;
        if (is_equal) {
            Storage::_visit(branch_, [&](auto pointer) {
                is_equal = storage_.*pointer == other.storage_.*pointer;
            });
        }
        return is_equal;
    }

private:
    template <class T>
    static void destroy(T& member) {
        member.~T();
    }

    void take(Choice& other) noexcept {
        Storage::_visit(other.branch_, [&](auto pointer) {
            emplace(other.branch_, pointer, std::move(other.storage_.*pointer));
        });
    }

    Storage storage_;
    std::size_t branch_ = 0;
};

/// `Layout<T>::member` takes the number of a branch here.
template <class T>
struct Union : Aggregate<T> {
    template <class Out>
    static void write(Out& out, const T& value) {
        write_members(out, value);
    }
    static void read(Reader& in, T& value) { read_members(in, value); }

    template <class Out>
    static void write_members(Out& out, const T& value) {
        constexpr Extensibility kind = Layout<T>::extensibility;
        const auto& discriminator = value.*Layout<T>::discriminator;
        const auto& choice = value.*Layout<T>::choice;
        // Only an assignment that threw leaves the two apart.
        if (choice.branch() != Layout<T>::select(discriminator)) {
            refuse_value(out.field, "is a union that has lost its member");
        }
        const std::size_t entered = out.enter(Union::is_delimited());
        write_member<kind, typename Layout<T>::Discriminator>(out, 0, true, discriminator);
        Layout<T>::member(choice.branch(), [&](auto field) {
            out.field = field.name;
            write_member<kind, typename decltype(field)::Codec>(
                out, field.id, field.must_understand, choice.storage().*field.pointer);
        });
        out.leave(entered);
    }

    static void read_members(Reader& in, T& value) {
        const std::size_t outer_end = in.enter(Union::is_delimited());
        auto& discriminator = value.*Layout<T>::discriminator;
        auto& choice = value.*Layout<T>::choice;
        auto found = discriminator;
        read_member<typename Layout<T>::Discriminator>(in, found);
        const std::size_t branch = Layout<T>::select(found);
        if (branch != choice.branch()) {
            choice.clear();
            Layout<T>::member(branch, [&](auto field) { choice.emplace(branch, field.pointer); });
        }
        discriminator = found;
        Layout<T>::member(branch, [&](auto field) {
            in.field = field.name;
            read_member<typename decltype(field)::Codec>(in, choice.storage().*field.pointer);
        });
        if constexpr (Union::is_mutable()) {
            for (Reader::Parameter unknown{}; in.next(unknown);) {
            }
        }
        in.leave(Union::is_delimited(), outer_end);
    }

    template <class Stream>
    static void print(Stream& stream, const T& value) {
        const auto& choice = value.*Layout<T>::choice;
        Layout<T>::Discriminator::print(stream << "{_d: ", value.*Layout<T>::discriminator);
        Layout<T>::member(choice.branch(), [&](auto field) {
            stream << ", " << field.short_name() << ": ";
            decltype(field)::Codec::print(stream, choice.storage().*field.pointer);
        });
        stream << '}';
    }

    static void describe(Description& description) {
        if (description.add<T>()) {
            Layout<T>::Discriminator::describe(description);
            for (std::size_t branch = Layout<T>::member_count; branch != 0; --branch) {
                Layout<T>::member(
                    branch, [&](auto field) { decltype(field)::Codec::describe(description); });
            }
        }
    }

private:
    template <class Member>
    static void read_member(Reader& in, typename Member::Value& member) {
        if constexpr (Union::is_mutable()) {
            const Reader::Window outer = in.exchange(in.next_required());
            Member::read(in, member);
            in.exchange(outer);
        } else {
            Member::read(in, member);
        }
    }
};

} // namespace vigil::cdr::detail
