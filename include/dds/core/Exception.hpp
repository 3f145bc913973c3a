#pragma once

#include <stdexcept>
#include <string>

namespace dds::core {

/// The base of every DDS exception. Each one is also a `std::exception`.
class Exception {
public:
    virtual ~Exception() = default;
    virtual const char* what() const noexcept = 0;

protected:
    Exception() = default;
    Exception(const Exception&) = default;
    Exception& operator=(const Exception&) = default;
};

} // namespace dds::core

namespace vigil::detail {

template <class Standard>
class ExceptionOf : public dds::core::Exception, public Standard {
public:
    explicit ExceptionOf(const std::string& message) : Standard(message) {}
    const char* what() const noexcept override { return Standard::what(); }
};

} // namespace vigil::detail

namespace dds::core {

/// A failure that has no closer name.
class Error : public vigil::detail::ExceptionOf<std::logic_error> {
public:
    using ExceptionOf::ExceptionOf;
};

/// The entity or condition has been closed.
class AlreadyClosedError : public vigil::detail::ExceptionOf<std::logic_error> {
public:
    using ExceptionOf::ExceptionOf;
};

/// The operation makes no sense on this object.
class IllegalOperationError : public vigil::detail::ExceptionOf<std::logic_error> {
public:
    using ExceptionOf::ExceptionOf;
};

/// The policy cannot change once the entity is enabled.
class ImmutablePolicyError : public vigil::detail::ExceptionOf<std::logic_error> {
public:
    using ExceptionOf::ExceptionOf;
};

/// Two policies contradict each other.
class InconsistentPolicyError : public vigil::detail::ExceptionOf<std::logic_error> {
public:
    using ExceptionOf::ExceptionOf;
};

/// An argument is malformed or out of range.
class InvalidArgumentError : public vigil::detail::ExceptionOf<std::invalid_argument> {
public:
    using ExceptionOf::ExceptionOf;
};

/// The operation needs an enabled entity.
class NotEnabledError : public vigil::detail::ExceptionOf<std::logic_error> {
public:
    using ExceptionOf::ExceptionOf;
};

/// A resource limit has been reached.
class OutOfResourcesError : public vigil::detail::ExceptionOf<std::runtime_error> {
public:
    using ExceptionOf::ExceptionOf;
};

/// The operation is not possible in the present state.
class PreconditionNotMetError : public vigil::detail::ExceptionOf<std::logic_error> {
public:
    using ExceptionOf::ExceptionOf;
};

/// An identity's files are faulty or have expired, or its grant does not allow the operation.
class NotAllowedBySecurityError : public vigil::detail::ExceptionOf<std::runtime_error> {
public:
    using ExceptionOf::ExceptionOf;
};

/// A wait ran out of time.
class TimeoutError : public vigil::detail::ExceptionOf<std::runtime_error> {
public:
    using ExceptionOf::ExceptionOf;
};

/// Declared for programs that catch it. Vigil never throws it.
class UnsupportedError : public vigil::detail::ExceptionOf<std::logic_error> {
public:
    using ExceptionOf::ExceptionOf;
};

/// A handle was converted to a kind that its object is not.
class InvalidDowncastError : public vigil::detail::ExceptionOf<std::runtime_error> {
public:
    using ExceptionOf::ExceptionOf;
};

/// A null handle was used.
class NullReferenceError : public vigil::detail::ExceptionOf<std::runtime_error> {
public:
    using ExceptionOf::ExceptionOf;
};

/// Serialized data is malformed.
class InvalidDataError : public vigil::detail::ExceptionOf<std::logic_error> {
public:
    using ExceptionOf::ExceptionOf;
};

} // namespace dds::core
