// Pleach for C#, over the C library `pleach_c`. It must be compiled with unsafe code allowed.
//
// Native code calls only static methods, as Unity's IL2CPP requires, and a tick makes no garbage.
// An exception that leaves a leaf is caught there, and thrown again by the call that ran the leaf.
using System;
using System.Collections.Generic;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Runtime.ExceptionServices;
using System.Runtime.InteropServices;
using System.Text;
#if UNITY_5_3_OR_NEWER
using AOT;
#endif

namespace Pleach
{
    public enum Status : byte { Failure, Success, Running, Skipped }

    public enum Reaction { Failure, Success, Handled, Ignored }

    public enum Backend { Auto, Jit, Interpreter }

    public enum Direction { Input, Output, InOut }

    public enum PortType { Bool = 0, Int = 4, Float = 10, Text = 11 }

    public enum ErrorCode { Argument = 1, Build, Run, Leaf, Reentered, Busy, Save, Io, Panic }

    /// <summary>A call into Pleach failed.</summary>
    public sealed class PleachException : Exception
    {
        public readonly ErrorCode Code;

        internal PleachException(ErrorCode code, string message) : base(message) { Code = code; }
    }

    /// <summary>The caller's time, in nanoseconds, and the number of the frame.</summary>
    public struct Clock
    {
        public ulong Now, Delta, Frame;
    }

    /// <summary>A bool for an agent's struct, in which C#'s own is not blittable.</summary>
    public struct Bool
    {
        byte value;

        public static implicit operator bool(Bool flag) => flag.value != 0;
        public static implicit operator Bool(bool flag) => new Bool { value = (byte)(flag ? 1 : 0) };
    }

    /// <summary>A name in UTF-8. Keep it in a field, so that using it makes no garbage.</summary>
    public struct Name
    {
        internal readonly byte[] Bytes;

        public Name(string text) { Bytes = Native.Utf8(text); }
    }

    /// <summary>An attribute of a leaf. Without a default, trees must give it.</summary>
    public struct Port
    {
        public string Name, Default;
        public PortType Type;
        public Direction Direction;
    }

    /// <summary>A file or folder on disk, or if there are bytes, a file in memory.</summary>
    public struct TreeFile
    {
        public string Name;
        public byte[] Bytes;
    }

    /// <summary>One call of a leaf, for one agent or a batch. It lasts until the leaf returns.</summary>
    public unsafe struct Call
    {
        readonly Native.Call* call;
        readonly int* indices;
        readonly Status* statuses;

        /// <summary>How many agents are called. Each has a position, from 0.</summary>
        public readonly int Count;

        internal Call(Native.Call* call)
        {
            this.call = call;
            indices = call->Indices;
            statuses = call->Statuses;
            Count = (int)call->Count;
        }

        public Clock Clock => call->Clock;

        /// <summary>The place in the array of the agent at a position.</summary>
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public int Index(int position = 0) => indices[Checked(position)];

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void SetStatus(Status status, int position) { statuses[Checked(position)] = status; }

        /// <summary>Success or Failure, without the branch that Mono would compile for ?:.</summary>
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void SetStatus(bool succeeds, int position) { ((bool*)statuses)[Checked(position)] = succeeds; }

        public bool IsStarting(int position = 0) => Checked(position) < (int)call->Starting;

        /// <summary>The address of the leaf's StateSize bytes for the run at a position.</summary>
        public IntPtr State(int position = 0) => call->States + Checked(position) * (int)call->StateStride;

        public bool GetBool(Name port, int position = 0)
        {
            Native.Check(Native.pleach_call_get_bool(call, Native.Size(position), port.Bytes, out byte value));
            return value != 0;
        }

        public long GetInt(Name port, int position = 0)
        {
            Native.Check(Native.pleach_call_get_int(call, Native.Size(position), port.Bytes, out long value));
            return value;
        }

        public double GetFloat(Name port, int position = 0)
        {
            Native.Check(Native.pleach_call_get_float(call, Native.Size(position), port.Bytes, out double value));
            return value;
        }

        /// <summary>Unlike the other types, text makes garbage.</summary>
        public string GetText(Name port, int position = 0)
        {
            Native.Check(Native.pleach_call_get_text(call, Native.Size(position), port.Bytes, out IntPtr value));
            return Native.Text(value);
        }

        public void SetBool(Name port, bool value, int position = 0) =>
            Native.Check(Native.pleach_call_set_bool(call, Native.Size(position), port.Bytes, (byte)(value ? 1 : 0)));

        public void SetInt(Name port, long value, int position = 0) =>
            Native.Check(Native.pleach_call_set_int(call, Native.Size(position), port.Bytes, value));

        public void SetFloat(Name port, double value, int position = 0) =>
            Native.Check(Native.pleach_call_set_float(call, Native.Size(position), port.Bytes, value));

        public void SetText(Name port, string value, int position = 0) =>
            Native.Check(Native.pleach_call_set_text(call, Native.Size(position), port.Bytes, Native.Utf8(value)));

        public void Raise(Name signal, int position = 0) =>
            Native.Check(Native.pleach_call_raise(call, Native.Size(position), signal.Bytes));

        public int CountSignals(Name pattern)
        {
            Native.Check(Native.pleach_call_count_signals(call, pattern.Bytes, out UIntPtr count));
            return (int)count;
        }

        public void SleepUntil(ulong now) => Native.Check(Native.pleach_call_sleep_until(call, now));

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        int Checked(int position)
        {
            if ((uint)position >= (uint)Count) RefusePosition();
            return position;
        }

        static void RefusePosition() { throw new ArgumentOutOfRangeException("position"); }
    }

    /// <summary>A leaf, as PleachLeaf in pleach.h. Set either Tick or TickBatch.</summary>
    public sealed class Leaf<T> : ILeaf where T : struct
    {
        public bool IsCondition;
        public int StateSize;
        public Port[] Ports = new Port[0];
        public Func<T[], Call, Status> Tick;
        public Action<T[], Call> TickBatch, Halt;
        public Func<T[], Call, uint, IntPtr, Reaction> Event;

        Status ILeaf.Tick(Call call) => Tick(Crowd<T>.Agents, call);
        void ILeaf.TickBatch(Call call) => TickBatch(Crowd<T>.Agents, call);
        void ILeaf.Halt(Call call) => Halt(Crowd<T>.Agents, call);
        Reaction ILeaf.Event(Call call, uint kind, IntPtr data) => Event(Crowd<T>.Agents, call, kind, data);
    }

    /// <summary>Owns a native object. It has no finalizer, so dispose of it.</summary>
    public abstract class Owner : IDisposable
    {
        internal IntPtr Handle;

        internal abstract int Free();

        public void Dispose()
        {
            Native.Check(Free());
            Handle = IntPtr.Zero;
        }
    }

    /// <summary>
    /// The leaves for the struct T. Trees see its public fields, and those of structs in them as
    /// <c>outer.inner</c>. It must be blittable: use a Bool in place of a bool.
    /// </summary>
    public sealed class Registry<T> : Owner where T : struct
    {
        // In the order of their numbers in pleach.h.
        static readonly Type[] Scalars =
        {
            typeof(Bool), typeof(sbyte), typeof(short), typeof(int), typeof(long), typeof(byte),
            typeof(ushort), typeof(uint), typeof(ulong), typeof(float), typeof(double),
        };

        public Registry()
        {
            if (Native.pleach_abi_version() < Native.AbiVersion)
                throw new PleachException(ErrorCode.Argument, "the Pleach library is older than Pleach.cs");
            using (var pins = new Pins())
            {
                var fields = new List<Native.Field>();
                Describe(typeof(T), "", 0, fields, pins);
                UIntPtr stride = Native.Size(Marshal.SizeOf(typeof(T)));
                Native.Check(Native.pleach_registry_new(stride, fields.ToArray(), Native.Size(fields.Count), out Handle));
            }
        }

        public void Add(string name, Leaf<T> leaf)
        {
            using (var pins = new Pins())
            {
                Native.Port[] ports = Array.ConvertAll(leaf.Ports, port => new Native.Port
                {
                    Name = pins.Text(port.Name), Type = port.Type, Direction = port.Direction, Default = pins.Text(port.Default),
                });
                var raw = new Native.Leaf
                {
                    Size = Native.Size(Marshal.SizeOf(typeof(Native.Leaf))),
                    Name = pins.Text(name),
                    IsCondition = leaf.IsCondition ? 1u : 0u,
                    StateSize = Native.Size(leaf.StateSize),
                    Ports = pins.Add(ports),
                    PortCount = Native.Size(ports.Length),
                    Tick = leaf.Tick == null ? IntPtr.Zero : Hooks.Tick,
                    TickBatch = leaf.TickBatch == null ? IntPtr.Zero : Hooks.TickBatch,
                    Halt = leaf.Halt == null ? IntPtr.Zero : Hooks.Halt,
                    Event = leaf.Event == null ? IntPtr.Zero : Hooks.Event,
                    Release = Hooks.Release,
                    User = GCHandle.ToIntPtr(GCHandle.Alloc(leaf)),
                };
                int result = Native.pleach_registry_add(Handle, ref raw);
                if (result != 0) GCHandle.FromIntPtr(raw.User).Free();
                Native.Check(result);
            }
        }

        internal override int Free() => Native.pleach_registry_free(Handle);

        // `prefix` is null within a private field, which is checked but not shown to trees.
        static void Describe(Type type, string prefix, int start, List<Native.Field> fields, Pins pins)
        {
            foreach (FieldInfo field in type.GetFields(BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic))
            {
                Type inner = field.FieldType.IsEnum ? Enum.GetUnderlyingType(field.FieldType) : field.FieldType;
                if (inner == typeof(IntPtr) || inner == typeof(UIntPtr) || inner.IsPointer) continue;
                if (!inner.IsValueType || inner == typeof(bool) || inner == typeof(char))
                    throw new PleachException(ErrorCode.Argument, $"the field `{field.Name}` of {type} is not blittable" + (inner == typeof(bool) ? "; use Pleach.Bool" : ""));
                string name = prefix != null && field.IsPublic ? prefix + field.Name : null;
                int offset = start + (int)Marshal.OffsetOf(type, field.Name);
                int scalar = Array.IndexOf(Scalars, inner);
                if (scalar < 0)
                    Describe(inner, name == null ? null : name + ".", offset, fields, pins);
                else if (name != null)
                    fields.Add(new Native.Field { Name = pins.Text(name), Offset = Native.Size(offset), Type = scalar });
            }
        }
    }

    /// <summary>A loaded tree file. Unity has a class of its own that is called Tree.</summary>
    public sealed class BehaviorTree : Owner
    {
        public BehaviorTree(string path) : this(new TreeFile { Name = path }) { }

        public BehaviorTree(TreeFile file, TreeFile[] libraries = null, string mainTree = null)
        {
            using (var pins = new Pins())
            {
                Native.File main = pins.File(file);
                Native.File[] others = Array.ConvertAll(libraries ?? new TreeFile[0], pins.File);
                Native.Check(Native.pleach_tree_load(ref main, others, Native.Size(others.Length), Native.Utf8(mainTree), out Handle));
            }
        }

        internal override int Free() => Native.pleach_tree_free(Handle);
    }

    public sealed class Program<T> : Owner where T : struct
    {
        public Program(BehaviorTree tree, Registry<T> leaves, Backend backend = Backend.Auto)
        {
            Native.Check(Native.pleach_program_new(tree.Handle, leaves.Handle, backend, out Handle));
        }

        public Backend Backend
        {
            get
            {
                Native.Check(Native.pleach_program_backend(Handle, out Backend backend));
                return backend;
            }
        }

        public string Warnings()
        {
            Native.Check(Native.pleach_program_warnings(Handle, out Native.Buffer text));
            return Encoding.UTF8.GetString(Native.Take(text));
        }

        public void PrepareForEvents() => Native.Check(Native.pleach_program_prepare_for_events(Handle));

        internal override int Free() => Native.pleach_program_free(Handle);
    }

    /// <summary>
    /// Each method is the pleach_crowd_ function of its name. An array may be longer than the crowd.
    /// </summary>
    public sealed class Crowd<T> : Owner where T : struct
    {
        // The array that this thread's leaves work on.
        [ThreadStatic] internal static T[] Agents;

        public Crowd(Program<T> program, int count)
        {
            Native.Check(Native.pleach_crowd_new(program.Handle, Native.Size(count), out Handle));
        }

        public int Count
        {
            get
            {
                Native.Check(Native.pleach_crowd_count(Handle, out UIntPtr count));
                return (int)count;
            }
        }

        public void Tick(T[] agents, Clock clock)
        {
            using (var loan = new Loan(this, agents))
                Hooks.Check(Native.pleach_crowd_tick(Handle, loan.Start, loan.Count, ref clock));
        }

        public unsafe void GetStatuses(Status[] statuses)
        {
            fixed (Status* start = statuses)
                Native.Check(Native.pleach_crowd_statuses(Handle, start, CountIn(statuses)));
        }

        public bool Send(T[] agents, int agent, uint kind, IntPtr data = default(IntPtr))
        {
            using (var loan = new Loan(this, agents))
            {
                Hooks.Check(Native.pleach_crowd_send(Handle, loan.Start, loan.Count, Native.Size(agent), kind, data, out byte taken));
                return taken != 0;
            }
        }

        public void Halt(T[] agents, int agent)
        {
            using (var loan = new Loan(this, agents))
                Hooks.Check(Native.pleach_crowd_halt(Handle, loan.Start, loan.Count, Native.Size(agent)));
        }

        public void Reset(T[] agents, int agent)
        {
            using (var loan = new Loan(this, agents))
                Hooks.Check(Native.pleach_crowd_reset(Handle, loan.Start, loan.Count, Native.Size(agent)));
        }

        public void SwapRemove(T[] agents, int agent)
        {
            using (var loan = new Loan(this, agents))
                Hooks.Check(Native.pleach_crowd_swap_remove(Handle, loan.Start, loan.Count, Native.Size(agent)));
        }

        public bool Reload(T[] agents, Program<T> program)
        {
            using (var loan = new Loan(this, agents))
            {
                Hooks.Check(Native.pleach_crowd_reload(Handle, loan.Start, loan.Count, program.Handle, out byte kept));
                return kept != 0;
            }
        }

        // `Migrate` and `Load` give their report.
        public string Migrate(T[] agents, Program<T> program)
        {
            using (var loan = new Loan(this, agents))
            {
                Hooks.Check(Native.pleach_crowd_migrate(Handle, loan.Start, loan.Count, program.Handle, out Native.Buffer report));
                return Encoding.UTF8.GetString(Native.Take(report));
            }
        }

        // `count` is the number of saved agents, which the crowd then has.
        public string Load(T[] agents, int count, byte[] saved, Registry<T> registry, Clock clock)
        {
            if (count < 0 || count > agents.Length) throw new ArgumentOutOfRangeException("count");
            using (var loan = new Loan(this, agents))
            {
                Hooks.Check(Native.pleach_crowd_load(
                    Handle, loan.Start, Native.Size(count), saved, Native.Size(saved.Length), registry.Handle, ref clock, out Native.Buffer report));
                return Encoding.UTF8.GetString(Native.Take(report));
            }
        }

        public byte[] Save(out string report)
        {
            Native.Check(Native.pleach_crowd_save(Handle, out Native.Buffer saved, out Native.Buffer lost));
            report = Encoding.UTF8.GetString(Native.Take(lost));
            return Native.Take(saved);
        }

        public void Add() => Native.Check(Native.pleach_crowd_add(Handle));

        public void Raise(Name signal) => Native.Check(Native.pleach_crowd_raise(Handle, signal.Bytes));

        public void Wake(int agent) => Native.Check(Native.pleach_crowd_wake(Handle, Native.Size(agent)));

        public void Seed(int agent, ulong seed) => Native.Check(Native.pleach_crowd_seed(Handle, Native.Size(agent), seed));

        public byte[] SaveAgent(int agent)
        {
            Native.Check(Native.pleach_crowd_save_agent(Handle, Native.Size(agent), out Native.Buffer saved));
            return Native.Take(saved);
        }

        public void LoadAgent(int agent, byte[] saved) =>
            Native.Check(Native.pleach_crowd_load_agent(Handle, Native.Size(agent), saved, Native.Size(saved.Length)));

        public string View(int agent)
        {
            Native.Check(Native.pleach_crowd_view(Handle, Native.Size(agent), out Native.Buffer text));
            return Encoding.UTF8.GetString(Native.Take(text));
        }

        public void Record(int agent, string path) =>
            Native.Check(Native.pleach_crowd_record(Handle, Native.Size(agent), Native.Utf8(path)));

        internal override int Free() => Native.pleach_crowd_free(Handle);

        // A short array is passed with its own length, which the library then refuses.
        UIntPtr CountIn(Array array) => Native.Size(Math.Min(Count, array.Length));

        // Keeps the array where it is, and known to leaves, during one call.
        struct Loan : IDisposable
        {
            GCHandle pin;
            public readonly UIntPtr Count;

            public Loan(Crowd<T> crowd, T[] agents)
            {
                // Within a leaf this throws, before the outer call's array is replaced.
                Count = crowd.CountIn(agents);
                pin = GCHandle.Alloc(agents, GCHandleType.Pinned);
                Agents = agents;
            }

            public IntPtr Start => pin.AddrOfPinnedObject();

            public void Dispose()
            {
                Agents = null;
                pin.Free();
            }
        }
    }

    interface ILeaf
    {
        Status Tick(Call call);
        void TickBatch(Call call);
        void Halt(Call call);
        Reaction Event(Call call, uint kind, IntPtr data);
    }

#if !UNITY_5_3_OR_NEWER
    sealed class MonoPInvokeCallbackAttribute : Attribute
    {
        public MonoPInvokeCallbackAttribute(Type type) { }
    }
#endif

    // The functions that native code calls. No exception leaves them.
    static unsafe class Hooks
    {
        [UnmanagedFunctionPointer(CallingConvention.Cdecl)] delegate int TickHook(Native.Call* call);
        [UnmanagedFunctionPointer(CallingConvention.Cdecl)] delegate void CallHook(Native.Call* call);
        [UnmanagedFunctionPointer(CallingConvention.Cdecl)] delegate Reaction EventHook(Native.Call* call, uint kind, IntPtr data);
        [UnmanagedFunctionPointer(CallingConvention.Cdecl)] delegate void ReleaseHook(IntPtr user);

        public static readonly IntPtr Tick = Keep(new TickHook(OnTick));
        public static readonly IntPtr TickBatch = Keep(new CallHook(OnTickBatch));
        public static readonly IntPtr Halt = Keep(new CallHook(OnHalt));
        public static readonly IntPtr Event = Keep(new EventHook(OnEvent));
        public static readonly IntPtr Release = Keep(new ReleaseHook(OnRelease));

        // The first exception that a leaf threw during this thread's current call.
        [ThreadStatic] static Exception thrown;

        // Checks the result of a function that can run leaves.
        public static void Check(int result)
        {
            Exception exception = thrown;
            thrown = null;
            if (exception != null) ExceptionDispatchInfo.Capture(exception).Throw();
            Native.Check(result);
        }

        static IntPtr Keep(Delegate hook)
        {
            GCHandle.Alloc(hook);
            return Marshal.GetFunctionPointerForDelegate(hook);
        }

        static ILeaf LeafOf(Native.Call* call) => (ILeaf)GCHandle.FromIntPtr(call->User).Target;

        static void Fail(Native.Call* call, Exception exception)
        {
            thrown = thrown ?? exception;
            Native.pleach_call_fail(call, Native.Utf8("a leaf threw an exception"));
        }

        [MonoPInvokeCallback(typeof(TickHook))]
        static int OnTick(Native.Call* call)
        {
            try { return (int)LeafOf(call).Tick(new Call(call)); }
            catch (Exception exception) { Fail(call, exception); }
            return (int)Status.Failure;
        }

        [MonoPInvokeCallback(typeof(CallHook))]
        static void OnTickBatch(Native.Call* call)
        {
            try { LeafOf(call).TickBatch(new Call(call)); }
            catch (Exception exception) { Fail(call, exception); }
        }

        [MonoPInvokeCallback(typeof(CallHook))]
        static void OnHalt(Native.Call* call)
        {
            try { LeafOf(call).Halt(new Call(call)); }
            catch (Exception exception) { Fail(call, exception); }
        }

        [MonoPInvokeCallback(typeof(EventHook))]
        static Reaction OnEvent(Native.Call* call, uint kind, IntPtr data)
        {
            try { return LeafOf(call).Event(new Call(call), kind, data); }
            catch (Exception exception) { Fail(call, exception); }
            return Reaction.Ignored;
        }

        [MonoPInvokeCallback(typeof(ReleaseHook))]
        static void OnRelease(IntPtr user) => GCHandle.FromIntPtr(user).Free();
    }

    // Keeps the strings and arrays that a description points to in place.
    sealed class Pins : IDisposable
    {
        readonly List<GCHandle> pins = new List<GCHandle>();

        public IntPtr Add(Array array)
        {
            if (array == null) return IntPtr.Zero;
            pins.Add(GCHandle.Alloc(array, GCHandleType.Pinned));
            return pins[pins.Count - 1].AddrOfPinnedObject();
        }

        public IntPtr Text(string text) => Add(Native.Utf8(text));

        public Native.File File(TreeFile file) =>
            new Native.File { Name = Text(file.Name), Bytes = Add(file.Bytes), Length = Native.Size(file.Bytes?.Length ?? 0) };

        public void Dispose() => pins.ForEach(pin => pin.Free());
    }

    // The declarations of pleach.h.
    static unsafe class Native
    {
        public const uint AbiVersion = 1;
#if (UNITY_IOS || UNITY_WEBGL) && !UNITY_EDITOR
        const string Library = "__Internal";
#else
        const string Library = "pleach_c";
#endif
        const CallingConvention C = CallingConvention.Cdecl;

#pragma warning disable 649 // Native code assigns some of these fields.
        public struct Buffer { public IntPtr Data; public UIntPtr Length; }
        public struct File { public IntPtr Name, Bytes; public UIntPtr Length; }
        public struct Field { public IntPtr Name; public UIntPtr Offset; public int Type; }
        public struct Port { public IntPtr Name; public PortType Type; public Direction Direction; public IntPtr Default; }

        public struct Leaf
        {
            public UIntPtr Size;
            public IntPtr Name;
            public uint IsCondition;
            public UIntPtr StateSize;
            public IntPtr Ports;
            public UIntPtr PortCount;
            public IntPtr User, Tick, TickBatch, Halt, Event, Release;
        }

        public struct Call
        {
            public IntPtr User, Agents, Agent;
            public UIntPtr Count;
            public int* Indices;
            public UIntPtr Starting;
            public Status* Statuses;
            public IntPtr States;
            public UIntPtr StateStride;
            public Clock Clock;
        }
#pragma warning restore 649

        public static UIntPtr Size(int size) => (UIntPtr)checked((uint)size);

        public static byte[] Utf8(string text)
        {
            if (text != null && text.IndexOf('\0') >= 0)
                throw new PleachException(ErrorCode.Argument, "a string holds a zero character");
            return text == null ? null : Encoding.UTF8.GetBytes(text + "\0");
        }

        public static string Text(IntPtr text)
        {
            int length = 0;
            while (((byte*)text)[length] != 0) length++;
            return Encoding.UTF8.GetString((byte*)text, length);
        }

        public static byte[] Take(Buffer buffer)
        {
            var bytes = new byte[(int)buffer.Length];
            Marshal.Copy(buffer.Data, bytes, 0, bytes.Length);
            pleach_buffer_free(ref buffer);
            return bytes;
        }

        public static void Check(int result)
        {
            if (result != 0) throw new PleachException((ErrorCode)result, Text(pleach_last_error()));
        }

        [DllImport(Library, CallingConvention = C)]
        public static extern uint pleach_abi_version();
        [DllImport(Library, CallingConvention = C)]
        public static extern IntPtr pleach_last_error();
        [DllImport(Library, CallingConvention = C)]
        public static extern void pleach_buffer_free(ref Buffer buffer);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_tree_load(ref File file, File[] libraries, UIntPtr count, byte[] mainTree, out IntPtr tree);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_tree_free(IntPtr tree);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_registry_new(UIntPtr stride, Field[] fields, UIntPtr count, out IntPtr registry);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_registry_add(IntPtr registry, ref Leaf leaf);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_registry_free(IntPtr registry);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_call_get_bool(Call* call, UIntPtr position, byte[] port, out byte value);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_call_get_int(Call* call, UIntPtr position, byte[] port, out long value);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_call_get_float(Call* call, UIntPtr position, byte[] port, out double value);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_call_get_text(Call* call, UIntPtr position, byte[] port, out IntPtr value);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_call_set_bool(Call* call, UIntPtr position, byte[] port, byte value);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_call_set_int(Call* call, UIntPtr position, byte[] port, long value);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_call_set_float(Call* call, UIntPtr position, byte[] port, double value);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_call_set_text(Call* call, UIntPtr position, byte[] port, byte[] value);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_call_raise(Call* call, UIntPtr position, byte[] name);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_call_count_signals(Call* call, byte[] pattern, out UIntPtr count);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_call_sleep_until(Call* call, ulong now);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_call_fail(Call* call, byte[] message);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_program_new(IntPtr tree, IntPtr registry, Backend backend, out IntPtr program);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_program_backend(IntPtr program, out Backend backend);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_program_warnings(IntPtr program, out Buffer text);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_program_prepare_for_events(IntPtr program);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_program_free(IntPtr program);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_crowd_new(IntPtr program, UIntPtr count, out IntPtr crowd);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_crowd_free(IntPtr crowd);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_crowd_count(IntPtr crowd, out UIntPtr count);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_crowd_tick(IntPtr crowd, IntPtr agents, UIntPtr count, ref Clock clock);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_crowd_statuses(IntPtr crowd, Status* statuses, UIntPtr count);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_crowd_send(IntPtr crowd, IntPtr agents, UIntPtr count, UIntPtr agent, uint kind, IntPtr data, out byte taken);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_crowd_raise(IntPtr crowd, byte[] name);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_crowd_halt(IntPtr crowd, IntPtr agents, UIntPtr count, UIntPtr agent);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_crowd_reset(IntPtr crowd, IntPtr agents, UIntPtr count, UIntPtr agent);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_crowd_wake(IntPtr crowd, UIntPtr agent);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_crowd_seed(IntPtr crowd, UIntPtr agent, ulong seed);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_crowd_add(IntPtr crowd);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_crowd_swap_remove(IntPtr crowd, IntPtr agents, UIntPtr count, UIntPtr agent);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_crowd_reload(IntPtr crowd, IntPtr agents, UIntPtr count, IntPtr program, out byte kept);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_crowd_migrate(IntPtr crowd, IntPtr agents, UIntPtr count, IntPtr program, out Buffer report);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_crowd_save(IntPtr crowd, out Buffer saved, out Buffer report);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_crowd_load(
            IntPtr crowd, IntPtr agents, UIntPtr count, byte[] saved, UIntPtr length, IntPtr registry, ref Clock clock, out Buffer report);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_crowd_save_agent(IntPtr crowd, UIntPtr agent, out Buffer saved);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_crowd_load_agent(IntPtr crowd, UIntPtr agent, byte[] saved, UIntPtr length);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_crowd_view(IntPtr crowd, UIntPtr agent, out Buffer text);
        [DllImport(Library, CallingConvention = C)]
        public static extern int pleach_crowd_record(IntPtr crowd, UIntPtr agent, byte[] path);
    }
}
